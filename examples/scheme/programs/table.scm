;;; A table of records, indexed by a persistent trie, with rows replaced and amended at random.
;;; A large live set whose objects die old and scattered, and many writes to old objects.
;;; Reads the number of rows.
(import (scheme base) (scheme read) (scheme write))

(define seed 1)
(define (random bound)
  (set! seed (remainder (* seed 48271) 2147483647))
  (remainder seed bound))

(define-record-type row (make-row key name history) row?
  (key row-key) (name row-name) (history row-history set-row-history!))

(define (new-row key)
  (make-row key (make-string (+ 1 (random 12)) #\r) (make-list (random 6) key)))

;; A binary trie on the key's bits. An update copies the path to its leaf.
(define (trie-set trie key span value)
  (cond ((= span 1) value)
        ((even? key)
         (cons (trie-set (car trie) (quotient key 2) (quotient span 2) value) (cdr trie)))
        (else (cons (car trie) (trie-set (cdr trie) (quotient key 2) (quotient span 2) value)))))

(define (empty-trie span)
  (if (= span 1) #f (let ((half (empty-trie (quotient span 2)))) (cons half half))))

(define (trie-sum trie)
  (cond ((pair? trie) (+ (trie-sum (car trie)) (trie-sum (cdr trie))))
        (trie (+ (row-key trie) (string-length (row-name trie)) (length (row-history trie))))
        (else 0)))

(define (main rows)
  (define span (do ((span 1 (* span 2))) ((>= span rows) span)))
  (define table (make-vector rows #f))
  (define (replace index key)
    (let ((fresh (new-row key)))
      (vector-set! table key fresh)
      (trie-set index key span fresh)))
  (define (amend! old)
    (set-row-history! old (make-list (random 6) seed)))
  (do ((step 0 (+ step 1))
       (index (empty-trie span) (replace index (if (< step rows) step (random rows)))))
      ((= step (* 5 rows)) (report-live-bytes) (trie-sum index))
    (when (>= step rows) (amend! (vector-ref table (random rows))))))

(for-each display (list "checksum " (main (read)) "\n"))
