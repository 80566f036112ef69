;;; Merge sort of lists of flonums, written with plain recursion. Long lists that survive for one
;;; pass, and recursion as deep as they are long, whose frames move to the heap as large objects.
;;; Reads the length of the list.
(import (scheme base) (scheme read) (scheme write))

(define (scramble items)
  (map (lambda (x) (let ((y (+ (* x x 99991.0) 0.123))) (- y (floor y)))) items))

(define (merge a b)
  (cond ((null? a) b)
        ((null? b) a)
        ((< (car b) (car a)) (cons (car b) (merge a (cdr b))))
        (else (cons (car a) (merge (cdr a) b)))))

;; Sorts the first `count` items.
(define (sort items count)
  (if (= count 1)
      (list (car items))
      (let ((half (quotient count 2)))
        (merge (sort items half) (sort (list-tail items half) (- count half))))))

;; At the end of the list it holds the list and a frame for each item, as the last merge does.
(define (checksum items)
  (cond ((null? items) (report-live-bytes) 0)
        (else (remainder (+ (* 31 (checksum (cdr items))) (exact (floor (* 1000 (car items)))))
                         1000000007))))

(define (main count)
  (do ((round 0 (+ round 1))
       (items (do ((i 0 (+ i 1)) (items '() (cons (/ (+ i 0.5) count) items))) ((= i count) items))
              (sort (scramble items) count)))
      ((= round 5) (checksum items))))

(for-each display (list "checksum " (main (read)) "\n"))
