;;; What must take constant space does so, and what may be deep can be.

(define (growth-bytes thunk)
  (let* ((before (live-bytes)) (after (thunk))) (- after before)))

(define (bounce n)
  (if (= n 0)
      (live-bytes)
      (case (remainder n 6)
        ((0) (and #t (or #f (when #t (relay (- n 1))))))
        ((1) (apply relay (list (- n 1))))
        ((2) (call/cc (lambda (k) (relay (- n 1)))))
        ((3) (call-with-values (lambda () (- n 1)) relay))
        ((4) (cond ((- n 1) => relay)))
        (else (let-values (((m) (- n 1))) (relay m))))))

(define relay #f)
(set! relay bounce)

(define (intern-many count)
  (do ((i 0 (+ i 1))) ((= i count) (live-bytes))
    (when (= (remainder i 5000) 0) (live-bytes))
    (string->symbol (string-append (make-string 100 #\s) (number->string i)))))

(define (depth n bottom) (if (= n 0) (bottom) (+ 1 (depth (- n 1) bottom))))

(check
 (< (growth-bytes (lambda () (bounce 1000000))) 500000) #t
 (< (growth-bytes (lambda () (intern-many 50000))) 4000000) #t
 (> (growth-bytes (lambda () (depth 100000 live-bytes))) 2000000) #t
 (depth 3000000 (lambda () 0)) 3000000)
