;;; Rings of actors that pass messages, each a closure that knows its neighbours. A ring lives for a
;;; while and is then dropped whole: old, cyclic garbage, which counting alone cannot reclaim.
;;; Reads the number of rings.
(import (scheme base) (scheme read) (scheme write))

(define ring-size 200)
(define live-rings 400)

(define (make-actor id)
  (let ((left #f) (right #f) (inbox '()))
    (lambda (message argument)
      (case message
        ((left) (set! left argument))
        ((right) (set! right argument))
        ((pass) (set! inbox (list (car argument) id left))
                (if (= (cdr argument) 0)
                    (car argument)
                    (right 'pass (cons (remainder (+ (* 3 (car argument)) id) 1000003)
                                       (- (cdr argument) 1)))))))))

(define (link! a b)
  (a 'right b)
  (b 'left a)
  b)

(define (make-ring number)
  (let ((first (make-actor number)))
    (do ((i 1 (+ i 1)) (last first (link! last (make-actor (+ number i)))))
        ((= i ring-size) (link! last first)))))

(define (main count)
  (define rings (make-vector live-rings #f))
  (do ((i 0 (+ i 1))
       (token 1 (let ((ring (vector-ref rings (remainder (* i 7) (min (+ i 1) live-rings)))))
                  (ring 'pass (cons token ring-size)))))
      ((= i count) (report-live-bytes) token)
    (vector-set! rings (remainder i live-rings) (make-ring i))))

(for-each display (list "checksum " (main (read)) "\n"))
