;;; Symbolic algebra: differentiates expressions again and again, and simplifies the results.
;;; Small, immutable lists that nearly all die young, beside a window of recent results.
;;; Reads the number of expressions.
(import (scheme base) (scheme cxr) (scheme read) (scheme write))

(define seed 1)
(define (random bound)
  (set! seed (remainder (* seed 48271) 2147483647))
  (remainder seed bound))

(define (random-expression depth)
  (if (= depth 0)
      (if (= (random 3) 0) (+ 2 (random 5)) 'x)
      (case (random 4)
        ((0) (list 'sin (random-expression (- depth 1))))
        ((1) (list '+ (random-expression (- depth 1)) (random-expression (- depth 1))))
        (else (list '* (random-expression (- depth 1)) (random-expression (- depth 1)))))))

(define (derive e)
  (if (pair? e)
      (let ((a (cadr e)))
        (case (car e)
          ((*) `(+ (* ,(derive a) ,(caddr e)) (* ,a ,(derive (caddr e)))))
          ((+) `(+ ,(derive a) ,(derive (caddr e))))
          ((sin) `(* (cos ,a) ,(derive a)))
          (else `(* -1 (* (sin ,a) ,(derive a))))))
      (if (eq? e 'x) 1 0)))

(define (simplify e)
  (cond ((not (pair? e)) e)
        ((null? (cddr e)) `(,(car e) ,(simplify (cadr e))))
        (else (let ((a (simplify (cadr e))) (b (simplify (caddr e))))
                (cond ((eq? (car e) '+) (cond ((eq? a 0) b) ((eq? b 0) a) (else `(+ ,a ,b))))
                      ((or (eq? a 0) (eq? b 0)) 0)
                      ((eq? a 1) b)
                      ((eq? b 1) a)
                      (else `(* ,a ,b)))))))

(define (leaves e)
  (cond ((not (pair? e)) 1)
        ((null? (cddr e)) (leaves (cadr e)))
        (else (+ (leaves (cadr e)) (leaves (caddr e))))))

(define window (make-vector 1000 0))

(define (main count)
  (do ((i 0 (+ i 1))
       (checksum 0 (let* ((first (simplify (derive (random-expression 4))))
                          (third (simplify (derive (derive (derive first))))))
                     (vector-set! window (remainder i (vector-length window)) (derive first))
                     (remainder (+ (* checksum 31) (leaves third)) 1000000007))))
      ((= i count) (report-live-bytes) checksum)))

(for-each display (list "checksum " (main (read)) "\n"))
