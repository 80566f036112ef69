;;; Every kind of store puts a young object into an old one, which is then its only holder.

(define-record-type holder (make-holder content) holder? (content content set-content!))
(define (fresh n) (list n (number->string n) (+ n .5)))

(define global #f)
(define (make-cells)
  (let ((pair (cons #f #f)) (slots (make-vector 3 #f)) (large (make-vector 5000 #f))
        (record (make-holder #f)) (variable #f))
    (list (cons (lambda (x) (set-car! pair x)) (lambda () (car pair)))
          (cons (lambda (x) (set-cdr! pair x)) (lambda () (cdr pair)))
          (cons (lambda (x) (vector-set! slots 0 x)) (lambda () (vector-ref slots 0)))
          (cons (lambda (x) (vector-fill! slots x 1)) (lambda () (vector-ref slots 2)))
          (cons (lambda (x) (vector-copy! large 4000 (vector x))) (lambda () (vector-ref large 4000)))
          (cons (lambda (x) (set-content! record x)) (lambda () (content record)))
          (cons (lambda (x) (set! variable x)) (lambda () variable))
          (cons (lambda (x) (set! global x)) (lambda () global)))))

(define (churn) (length (append (make-list 300 0) '())))

(define (count-intact rounds)
  (define cells (make-cells))
  (define intact 0)
  (do ((round 0 (+ round 1))) ((= round rounds) intact)
    (for-each (lambda (cell) ((car cell) (fresh round))) cells)
    (churn)
    (for-each (lambda (cell) (when (equal? ((cdr cell)) (fresh round)) (set! intact (+ intact 1))))
              cells)))

;; The first closure is patched with the second, and a pause may come between them.
(define (make-parity tag)
  (define (even n) (if (= n 0) tag (odd (- n 1))))
  (define (odd n) (if (= n 0) (list tag) (even (- n 1))))
  even)

(define (numbered n) (string->symbol (string-append "symbol-" (number->string n))))

(check
 (count-intact 300) 2400
 (do ((i 0 (+ i 1)) (made '() (cons (make-parity i) made)))
     ((= i 5000) (apply + (map (lambda (f) (car (f 3))) made))))
 12497500
 (let ((port (open-output-string)))
   (do ((i 0 (+ i 1))) ((= i 100) (string-length (get-output-string port)))
     (churn)
     (write-string "0123456789" port)))
 1000
 (do ((i 0 (+ i 1)) (kept '() (let ((s (numbered i))) (if (= (remainder i 50) 0) (cons s kept) kept))))
     ((= i 5000) (do ((i 4950 (- i 50)) (kept kept (cdr kept)))
                     ((or (null? kept) (not (eq? (car kept) (numbered i)))) i))))
 -50)
