;;; Procedures, multiple values, continuations, exceptions, parameters and promises.

(define (%apply f arguments) (%tail-apply f arguments))

(define (apply f first . more)
  (%apply f (let spread ((first first) (more more))
              (if (null? more) first (cons first (spread (car more) (cdr more)))))))

;; `clauses` is a list of (formals . procedure).
(define (%case-lambda clauses)
  (define (accepts? formals arguments)
    (if (pair? formals)
        (and (pair? arguments) (accepts? (cdr formals) (cdr arguments)))
        (or (symbol? formals) (null? arguments))))
  (lambda arguments
    (let ((found (%find-tail (clause clauses) (accepts? (car clause) arguments))))
      (if found
          (%apply (cdar found) arguments)
          (error "case-lambda: no clause takes the arguments" arguments)))))

;; Any number of values but one travels as a record.
(define-record-type values-record (%several items) %several? (items %several-items))

(define (%list->values items)
  (if (and (pair? items) (null? (cdr items))) (car items) (%several items)))

(define (values . items) (%list->values items))

(define (%receive consumer result)
  (if (%several? result) (%apply consumer (%several-items result)) (consumer result)))

(define (call-with-values producer consumer) (%receive consumer (producer)))

;;; The dynamic environment: the handlers, and (before after . handlers) for each dynamic-wind.

(define %handlers '())
(define %winds '())

(define (dynamic-wind before thunk after)
  (before)
  (set! %winds (cons (cons before (cons after %handlers)) %winds))
  (let ((result (thunk)))
    (set! %winds (cdr %winds))
    (after)
    result))

(define (%wind-to target)
  (define (leave)
    (let ((wind (car %winds)))
      (set! %winds (cdr %winds))
      (set! %handlers (cddr wind))
      ((cadr wind))))
  (let wind ((target target) (surplus (- (length %winds) (length target))))
    (cond ((eq? %winds target))
          ((> surplus 0) (leave) (wind target (- surplus 1)))
          (else (wind (cdr target) (+ surplus 1))
                (set! %handlers (cddar target))
                ((caar target))
                (set! %winds target)))))

(define (call/cc receiver)
  (let ((frames (%caller-continuation)) (winds %winds) (handlers %handlers))
    (receiver (lambda results
                (unless (eq? winds %winds) (%wind-to winds))
                (set! %handlers handlers)
                (%resume frames (%list->values results))))))

(define call-with-current-continuation call/cc)

;;; Exceptions

(define-record-type error-object (%make-error kind message irritants) error-object?
  (kind %error-kind) (message error-object-message) (irritants error-object-irritants))

(define (read-error? x) (and (error-object? x) (eq? (%error-kind x) 'read)))
(define (file-error? x) (and (error-object? x) (eq? (%error-kind x) 'file)))

(define (%with-handlers handlers thunk)
  (let ((outer %handlers))
    (set! %handlers handlers)
    (let ((result (thunk)))
      (set! %handlers outer)
      result)))

(define (with-exception-handler handler thunk) (%with-handlers (cons handler %handlers) thunk))

(define (raise-continuable x)
  (when (null? %handlers) (%report-and-exit x))
  (let ((handler (car %handlers)))
    (%with-handlers (cdr %handlers) (lambda () (handler x)))))

(define (raise x)
  (raise-continuable x)
  (set! %handlers (cdr %handlers))
  (error "an exception handler returned from" x))

(define (error message . irritants) (raise (%make-error #f message irritants)))

;; Where errors from C arrive. Those of the reader and of files are known by their first word.
(define (%fail message . irritants)
  (define (starts-with? word)
    (string=? word (substring message 0 (min (string-length word) (string-length message)))))
  (define kind (cond ((starts-with? "read: ") 'read) ((starts-with? "cannot ") 'file) (else #f)))
  (raise (%make-error kind message irritants)))

(define (%wrong-record who x)
  (error (string-append (symbol->string who) ": not a record of its type:") x))

;; `handle` runs where the guard stands, and gets a thunk that raises again where `body` did.
(define (%guard body handle)
  ((call/cc
    (lambda (at-guard)
      (define (handler x)
        ((call/cc
          (lambda (at-raise)
            (define (raise-again) (at-raise (lambda () (raise-continuable x))))
            (at-guard (lambda () (handle x raise-again)))))))
      (let ((result (with-exception-handler handler body)))
        (lambda () result))))))

;;; Given one of two private keys, a parameter converts a value, or swaps its own for another.

(define %convert (list 'convert))
(define %swap (list 'swap))

(define (make-parameter initial . rest)
  (define convert (%optional rest values))
  (define value (convert initial))
  (lambda request
    (cond ((null? request) value)
          ((eq? (car request) %convert) (convert (cadr request)))
          ((eq? (car request) %swap) (let ((old value)) (set! value (cadr request)) old))
          (else (error "a parameter takes no arguments:" request)))))

(define (%parameterize parameters given body)
  (define others (map (lambda (parameter x) (parameter %convert x)) parameters given))
  (define (swap!) (set! others (map (lambda (parameter x) (parameter %swap x)) parameters others)))
  (dynamic-wind swap! body swap!))

;;; A promise's state is (#t . value) or (#f . thunk). Chained promises come to share one.

(define-record-type promise-record (%promise state) promise? (state %state %set-state!))

(define (make-promise x) (if (promise? x) x (%promise (cons #t x))))

(define (force promise)
  (cond ((not (promise? promise)) promise)
        ((car (%state promise)) (cdr (%state promise)))
        (else (let* ((next ((cdr (%state promise)))) (state (%state promise)))
                (unless (car state)
                  (set-car! state (car (%state next)))
                  (set-cdr! state (cdr (%state next)))
                  (%set-state! next state))
                (force promise)))))

;;; The process

(define (exit . status)
  (%wind-to '())
  (%apply emergency-exit status))

(define (%start program)
  (program)
  (exit))

(define (features) (list 'r7rs 'lxr))
(define (jiffies-per-second) 1000000)

;; The rest of R7RS has values, so that a program may mention what it never calls.
(define-syntax %define-unsupported
  (syntax-rules ()
    ((_ name ...) (begin (define (name . arguments) (error "not supported:" 'name)) ...))))

(%define-unsupported
 angle imag-part magnitude make-polar make-rectangular real-part rationalize char-ready? u8-ready?
 eval environment interaction-environment null-environment scheme-report-environment load
 command-line get-environment-variables)
