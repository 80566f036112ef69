;;; Lists, vectors and equivalence. Small procedures are inlined, so they cost nothing here.

;; A call of one of these is an instruction; this gives each a value too.
(define-syntax %define-operations
  (syntax-rules () ((_ call ...) (begin (define call call) ...))))

(%define-operations
 (car x) (cdr x) (cons x y) (set-car! x y) (set-cdr! x y) (vector-length x) (vector-ref x i)
 (vector-set! x i y) (quotient x y) (remainder x y) (pair? x) (symbol? x) (vector? x)
 (exact-integer? x) (eq? x y) (eqv? x y))

(define (not x) (if x #f #t))
(define (null? x) (eq? x '()))
(define (boolean? x) (or (eq? x #t) (eq? x #f)))
(define (%optional rest default) (if (pair? rest) (car rest) default))

(define-syntax %define-compositions
  (syntax-rules ()
    ((_ (inner with-car with-cdr) ...)
     (begin (define (with-car x) (car (inner x))) ... (define (with-cdr x) (cdr (inner x))) ...))))

(%define-compositions
 (car caar cdar) (cdr cadr cddr)
 (caar caaar cdaar) (cadr caadr cdadr) (cdar cadar cddar) (cddr caddr cdddr)
 (caaar caaaar cdaaar) (caadr caaadr cdaadr) (cadar caadar cdadar) (caddr caaddr cdaddr)
 (cdaar cadaar cddaar) (cdadr cadadr cddadr) (cddar caddar cdddar) (cdddr cadddr cddddr))

(define (make-list count . fill)
  (do ((i 0 (+ i 1)) (items '() (cons (%optional fill 0) items))) ((>= i count) items)))

(define (list-tail items k) (if (= k 0) items (list-tail (cdr items) (- k 1))))
(define (list-ref items k) (car (list-tail items k)))
(define (list-set! items k x) (set-car! (list-tail items k) x))
(define (list-copy items) (if (pair? items) (cons (car items) (list-copy (cdr items))) items))

(define (%fold f result items)
  (if (null? items) result (%fold f (f result (car items)) (cdr items))))

(define-syntax %find-tail
  (syntax-rules ()
    ((_ (item items) test)
     (let loop ((rest items))
       (and (not (null? rest))
            (let ((item (car rest))) (if test rest (loop (cdr rest)))))))))

(define (%first tail) (and tail (car tail)))
(define (memq x items) (%find-tail (item items) (eq? x item)))
(define (memv x items) (%find-tail (item items) (eqv? x item)))
(define (assv x items) (%first (%find-tail (item items) (eqv? x (car item)))))

(define (member x items . rest)
  (let ((same? (%optional rest equal?))) (%find-tail (item items) (same? x item))))

(define (assoc x items . rest)
  (let ((same? (%optional rest equal?))) (%first (%find-tail (item items) (same? x (car item))))))

(define (%map f items)
  (if (null? items)
      '()
      (let ((first (f (car items)))) (cons first (%map f (cdr items))))))

(define (%any-ended? lists) (%find-tail (items lists) (null? items)))

(define (map f items . more)
  (if (null? more)
      (%map f items)
      (let loop ((lists (cons items more)))
        (if (%any-ended? lists)
            '()
            (let ((first (%apply f (%map car lists)))) (cons first (loop (%map cdr lists))))))))

(define (for-each f items . more)
  (if (null? more)
      (do ((rest items (cdr rest))) ((null? rest)) (f (car rest)))
      (do ((lists (cons items more) (%map cdr lists))) ((%any-ended? lists))
        (%apply f (%map car lists)))))

(define (vector-map f . vectors) (list->vector (apply map f (%map vector->list vectors))))

(define (vector-for-each f items . more)
  (if (null? more)
      (do ((i 0 (+ i 1))) ((= i (vector-length items))) (f (vector-ref items i)))
      (apply for-each f (%map vector->list (cons items more)))))

;; Whether `related?` holds between each item and the next.
(define (%chain? related? first rest)
  (or (null? rest) (and (related? first (car rest)) (%chain? related? (car rest) (cdr rest)))))

(define (symbol=? first . rest) (%chain? eq? first rest))
(define (boolean=? first . rest) (%chain? eq? first rest))

;;; Tables keyed by the identity of pairs and vectors: (count . buckets).

(define (%make-table) (cons 0 (make-vector 8 '())))
(define (%bucket buckets key) (remainder (%identity-hash key) (vector-length buckets)))

(define (%add-entry! buckets entry)
  (let ((i (%bucket buckets (car entry))))
    (vector-set! buckets i (cons entry (vector-ref buckets i)))
    buckets))

;; Returns the pair (key . value), made with `initial` if there was none.
(define (%table-entry! table key initial)
  (or (assq key (vector-ref (cdr table) (%bucket (cdr table) key)))
      (let ((entry (cons key initial)) (count (+ (car table) 1)))
        (when (> count (vector-length (cdr table)))
          (let ((larger (make-vector (* 4 count) '())))
            (vector-for-each (lambda (bucket) (%fold %add-entry! larger bucket)) (cdr table))
            (set-cdr! table larger)))
        (set-car! table count)
        (%add-entry! (cdr table) entry)
        entry)))

;; `progress` counts the steps that are left before cycles are suspected. From then on it is a
;; table of what has been compared with what. Returns the new progress, or #f for a difference.
(define (%compare a b progress)
  (cond ((eqv? a b) progress)
        ((not (if (pair? a) (pair? b) (and (vector? a) (vector? b))))
         (and (%same-contents? a b) progress))
        ((eq? progress 0) (%compare a b (%make-table)))
        ((exact-integer? progress) (%compare-parts a b (- progress 1)))
        (else (let ((entry (%table-entry! progress a '())))
                (cond ((memq b (cdr entry)) progress)
                      (else (set-cdr! entry (cons b (cdr entry)))
                            (%compare-parts a b progress)))))))

(define (%compare-parts a b progress)
  (if (pair? a)
      (let ((progress (%compare (car a) (car b) progress)))
        (and progress (%compare (cdr a) (cdr b) progress)))
      (do ((i 0 (+ i 1))
           (progress (and (= (vector-length a) (vector-length b)) progress)
                     (%compare (vector-ref a i) (vector-ref b i) progress)))
          ((or (not progress) (= i (vector-length a))) progress))))

(define (%same-contents? a b)
  (cond ((or (symbol? a) (exact-integer? a) (pair? a)) #f)
        ((string? a) (and (string? b) (= (%compare-strings a b) 0)))
        (else (and (bytevector? a) (bytevector? b)
                   (equal? (%bytevector->list a) (%bytevector->list b))))))

(define (equal? a b) (and (%compare a b 1000000) #t))
