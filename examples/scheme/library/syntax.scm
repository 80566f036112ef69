;;; The derived forms. Names that start with % are the library's own.

(define-syntax and
  (syntax-rules ()
    ((_) #t)
    ((_ test) test)
    ((_ test more ...) (if test (and more ...) #f))))

(define-syntax or
  (syntax-rules ()
    ((_) #f)
    ((_ test) test)
    ((_ test more ...) (%either test (or more ...)))))

(define-syntax when
  (syntax-rules () ((_ test . body) (if test (let () . body)))))

(define-syntax unless
  (syntax-rules () ((_ test . body) (if (not test) (let () . body)))))

(define-syntax cond
  (syntax-rules (else =>)
    ((_) (begin))
    ((_ (else . body)) (let () . body))
    ((_ (test => receiver) . more)
     (let ((result test)) (if result (receiver result) (cond . more))))
    ((_ (test) . more) (or test (cond . more)))
    ((_ (test . body) . more) (if test (let () . body) (cond . more)))))

(define-syntax case
  (syntax-rules () ((_ expression . clauses) (let ((key expression)) (%case key . clauses)))))

(define-syntax %case
  (syntax-rules (else =>)
    ((_ key) (begin))
    ((_ key (else => receiver)) (receiver key))
    ((_ key (else . body)) (let () . body))
    ((_ key (data => receiver) . more) (%case key (data (receiver key)) . more))
    ((_ key ((datum ...) . body) . more)
     (if (or (eqv? key 'datum) ...) (let () . body) (%case key . more)))))

(define-syntax let*
  (syntax-rules ()
    ((_ () . body) (let () . body))
    ((_ (first . more) . body) (let (first) (let* more . body)))))

(define-syntax letrec*
  (syntax-rules ()
    ((_ ((name value) ...) . body) (let () (define name value) ... (let () . body)))))

(define-syntax letrec
  (syntax-rules () ((_ . parts) (letrec* . parts))))

(define-syntax do
  (syntax-rules ()
    ((_ ((name first . step) ...) (test . results) command ...)
     (let loop ((name first) ...)
       (if test
           (begin . results)
           (begin command ... (loop (%step name . step) ...)))))))

(define-syntax %step
  (syntax-rules () ((_ name) name) ((_ name step) step)))

;; The depth of nesting is counted by the length of a list.
(define-syntax quasiquote
  (syntax-rules () ((_ template) (%quasiquote template ()))))

(define-syntax %quasiquote
  (syntax-rules (quasiquote unquote unquote-splicing)
    ((_ (unquote x) ()) x)
    ((_ (unquote x) (level . depth)) (cons 'unquote (%quasiquote (x) depth)))
    ((_ (quasiquote x) depth) (cons 'quasiquote (%quasiquote (x) (level . depth))))
    ((_ ((unquote-splicing x)) ()) x)
    ((_ ((unquote-splicing x) . rest) ()) (append x (%quasiquote rest ())))
    ((_ (unquote-splicing x) (level . depth)) (cons 'unquote-splicing (%quasiquote (x) depth)))
    ((_ (first . rest) depth) (cons (%quasiquote first depth) (%quasiquote rest depth)))
    ((_ #(x ...) depth) (list->vector (%quasiquote (x ...) depth)))
    ((_ x depth) 'x)))

(define-syntax let*-values
  (syntax-rules ()
    ((_ () . body) (let () . body))
    ((_ ((formals value) . more) . body)
     (%receive (lambda formals (let*-values more . body)) value))))

(define-syntax let-values
  (syntax-rules ()
    ((_ (clause) . body) (let*-values (clause) . body))
    ((_ clauses . body) (%let-values clauses () . body))))

;; Evaluates every clause before it binds any name.
(define-syntax %let-values
  (syntax-rules ()
    ((_ () evaluated . body) (let*-values evaluated . body))
    ((_ ((formals value) . more) (evaluated ...) . body)
     (let ((results value)) (%let-values more (evaluated ... (formals results)) . body)))))

(define-syntax define-values
  (syntax-rules ()
    ((_ (name ...) value) (%define-values (name ...) (name ...) value))
    ((_ (name ... . rest) value) (%define-values (name ... . rest) (name ... rest) value))))

(define-syntax %define-values
  (syntax-rules ()
    ((_ formals names value)
     (begin (define results (%receive (lambda formals (%record #f . names)) value))
            (%define-slots results names . names)))))

(define-syntax %define-slots
  (syntax-rules ()
    ((_ record names name ...)
     (begin (define name (%slot-ref record (%position name names))) ...))))

(define-syntax case-lambda
  (syntax-rules ()
    ((_ (formals . body) ...) (%case-lambda (list (cons 'formals (lambda formals . body)) ...)))))

;; A record's type is a list of its name.
(define-syntax define-record-type
  (syntax-rules ()
    ((_ name constructor predicate (field . procedures) ...)
     (begin (define type (list 'name))
            (define name type)
            (%define-constructor type constructor (field ...))
            (define (predicate x) (%instance? x type))
            (%define-field type (%position field (field ...)) . procedures) ...))))

(define-syntax %define-constructor
  (syntax-rules ()
    ((_ type (name . given) (field ...))
     (define (name . given) (%record type (%if-among field given field #f) ...)))
    ((_ type #f fields) (begin))
    ((_ type name fields) (%define-constructor type (name . fields) fields))))

;; As a pattern, a name that is among the literals matches only itself, and another matches all.
(define-syntax %if-among
  (syntax-rules ()
    ((_ name names yes no)
     (let-syntax ((test (syntax-rules names ((_ name a b) b) ((_ other a b) a))))
       (test #f yes no)))))

(define-syntax %define-field
  (syntax-rules ()
    ((_ type index) (begin))
    ((_ type index get)
     (define (get x) (if (%instance? x type) (%slot-ref x index) (%wrong-record 'get x))))
    ((_ type index get set)
     (begin (%define-field type index get)
            (define (set x value)
              (if (%instance? x type) (%slot-set! x index value) (%wrong-record 'set x)))))))

(define-syntax parameterize
  (syntax-rules ()
    ((_ ((parameter value) ...) . body)
     (%parameterize (list parameter ...) (list value ...) (lambda () . body)))))

(define-syntax guard
  (syntax-rules (else)
    ((_ (name clause ... (else . last)) . body)
     (%guard (lambda () . body) (lambda (name raise-again) (cond clause ... (else . last)))))
    ((_ (name clause ...) . body)
     (%guard (lambda () . body)
             (lambda (name raise-again) (cond clause ... (else (raise-again))))))))

(define-syntax delay-force
  (syntax-rules () ((_ promise) (%promise (cons #f (lambda () promise))))))

(define-syntax delay
  (syntax-rules () ((_ value) (delay-force (%promise (cons #t value))))))

(define-syntax cond-expand
  (syntax-rules (else)
    ((_) (begin))
    ((_ (else . body)) (begin . body))
    ((_ (feature . body) . more) (%if-feature feature (begin . body) (cond-expand . more)))))

(define-syntax %if-feature
  (syntax-rules (and or not library scheme r7rs lxr)
    ((_ (and) yes no) yes)
    ((_ (and first . more) yes no) (%if-feature first (%if-feature (and . more) yes no) no))
    ((_ (or first . more) yes no) (%if-feature first yes (%if-feature (or . more) yes no)))
    ((_ (not feature) yes no) (%if-feature feature no yes))
    ((_ (library (scheme name)) yes no) yes)
    ((_ r7rs yes no) yes)
    ((_ lxr yes no) yes)
    ((_ other yes no) no)))

;; Everything is always visible, so an import only has to be one that this satisfies.
(define-syntax import
  (syntax-rules (scheme only except)
    ((_) (begin))
    ((_ (scheme name) . more) (import . more))
    ((_ (only set . names) . more) (import set . more))
    ((_ (except set . names) . more) (import set . more))
    ((_ set . more) (syntax-error "import: only (scheme ...) libraries are supported, not" set))))

(define-syntax %unsupported
  (syntax-rules ()
    ((_ name ...)
     (begin (define-syntax name (syntax-rules () ((_ . form) (syntax-error "not supported" name))))
            ...))))

(%unsupported define-library include include-ci)
