;;; Merge sort of lists of flonums, written with plain recursion. Long lists that survive for one
;;; pass, and recursion as deep as they are long, whose frames move to the heap as large objects.
;;; Reads the length of the list.
(import (scheme base) (scheme read) (scheme write))

(define (scramble items)
  (map (lambda (x) (let ((y (+ (* x x 99991.0) 0.123))) (- y (floor y)))) items))

;; The most is held at the bottom of the last merge.
(define merges-left 0)
(define (end-merge rest)
  (set! merges-left (- merges-left 1))
  (when (= merges-left 0) (report-live-bytes))
  rest)

(define (merge a b)
  (cond ((null? a) (end-merge b))
        ((null? b) (end-merge a))
        ((< (car b) (car a)) (cons (car b) (merge a (cdr b))))
        (else (cons (car a) (merge (cdr a) b)))))

;; Sorts the first `count` items.
(define (sort items count)
  (if (= count 1)
      (list (car items))
      (let ((half (quotient count 2)))
        (merge (sort items half) (sort (list-tail items half) (- count half))))))

(define (checksum items)
  (if (null? items)
      0
      (remainder (+ (* 31 (checksum (cdr items))) (exact (floor (* 1000 (car items)))))
                 1000000007)))

(define rounds 5)

(define (main count)
  (set! merges-left (* rounds (- count 1)))
  (do ((round 0 (+ round 1))
       (items (do ((i 0 (+ i 1)) (items '() (cons (/ (+ i 0.5) count) items))) ((= i count) items))
              (sort (scramble items) count)))
      ((= round rounds) (checksum items))))

(for-each display (list "checksum " (main (read)) "\n"))
