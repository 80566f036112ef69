;;; The special and derived forms, macros, and the cases that the code generator treats apart.
(import (scheme base) (only (scheme write) write))

(check
 (let ((x 1) (y 2)) (let ((x y) (y x)) (list x y))) (2 1)
 (let* ((x 1) (x (+ x 1))) x) 2
 (letrec ((even? (lambda (n) (or (= n 0) (odd? (- n 1)))))
          (odd? (lambda (n) (and (> n 0) (even? (- n 1))))))
   (list (even? 100) (odd? 100))) (#t #f)
 (letrec* ((a 1) (f (lambda () (+ a b))) (b (+ a 1))) (f)) 3
 (letrec ((a (lambda () b)) (c (a)) (b 1)) c) fails "variable used before its definition: b"
 (let () (define (f) (g)) (define (g) 1) (define (h) (f)) (set! g (lambda () 2)) (h)) 2
 (do ((i 0 (+ i 1)) (v (make-vector 3))) ((= i 3) v) (vector-set! v i (* i i))) #(0 1 4)
 (cond ((assv 2 '((1 . a) (2 . b))) => cdr) (else 'none)) b
 (cond (#f 1) ((+ 1 1)) (else 3)) 2
 (let ((=> #f)) (cond (#t => 'ok))) ok
 (map (lambda (x) (case x ((1 2.5) 'number) ((a #\b) => list) (else => vector))) '(2.5 a #\b 7))
 (number (a) (#\b) #(7))
 (list (when #t 1 2) (unless #f 3) (and) (or) (and 1 2) (or #f 4)) (2 3 #t #f 2 4)
 ((lambda (a . rest) (list a rest)) 1 2 3) (1 (2 3))
 ((lambda all all)) ()
 (let ((f (case-lambda ((a) 1) ((a b) 2) (rest rest)))) (list (f 0) (f 0 0) (f 7 8 9))) (1 2 (7 8 9))
 (cond-expand ((and r7rs (not nothing) (or nothing (library (scheme base)))) 'yes) (else 'no)) yes)

(check
 `(1 ,(+ 1 1) ,@(list 3 4) . ,(+ 2 3)) (1 2 3 4 . 5)
 `#(a ,@(list 1 2) ,(car '(b))) #(a 1 2 b)
 `(a `(b ,(c ,(+ 1 2) ,@(list 4)))) (a `(b ,(c 3 4)))
 (let ((x 'y)) `(`(,,x ,@,x ,',x))) (`(,y ,@y ,'y))
 (let ((cons #f) (append #f)) `(,cons ,@'(1) 2)) (#f 1 2))

(define-values (q r) (floor/ -7 2))
(define-values (head . tail) (values 1 2 3))
(check
 (list q r head tail) (-4 1 1 (2 3))
 (let () (define-values all (values 1 2)) (define-values () (values)) all) (1 2)
 (let ((a 1) (b 2)) (let-values (((a b) (values b a)) ((c . d) (values a b))) (list a b c d)))
 (2 1 1 (2))
 (let*-values (((a b) (values 1 2)) ((c) (+ a b))) c) 3
 (call-with-values values list) ())

(define-record-type point (make-point y point) point?
  (point point-x set-point-x!) (y point-y) (note note set-note!))
(define-record-type other (make-other) other?)
(check
 (let ((p (make-point 1 2)))
   (set-note! p (note p))
   (set-point-x! p (+ 10 (point-x p)))
   (list (point-x p) (point-y p) (note p) (point? p) (other? p) (point? 5) (vector? p)))
 (12 1 #f #t #f #f #f)
 (let () (define-record-type node (node a) node? (a node-a)) (node-a (node 1))) 1
 (point-y (make-other)) fails "point-y: not a record of its type: #<other>")

(define-syntax swap! (syntax-rules () ((_ a b) (let ((t a)) (set! a b) (set! b t)))))
(define-syntax flatten (syntax-rules () ((_ (a b ...) ...) '(a ... b ... ... (a (a ...)) ...))))
(define-syntax rotate (syntax-rules ::: () ((_ #(a ::: z) . rest) '(z a ::: ... . rest))))
(define-syntax define-lister
  (syntax-rules () ((_ name) (define-syntax name (syntax-rules () ((_ x (... ...)) '(x (... ...))))))))
(define-lister listed)
(check
 (let ((t 1) (u 2)) (swap! t u) (list t u)) (2 1)
 (flatten (1 2 3) (4) (5 6)) (1 4 5 2 3 6 (1 (1 4 5)) (4 (1 4 5)) (5 (1 4 5)))
 (rotate #(1 2 3) . 4) (3 1 2 ... . 4)
 (listed 1 2) (1 2)
 (let ((x 'outer)) (let-syntax ((m (syntax-rules () ((_) x)))) (let ((x 'inner)) (m)))) outer
 (letrec-syntax ((count (syntax-rules () ((_) 0) ((_ x . more) (+ 1 (count . more)))))) (count a b)) 2
 (let ((if list)) (when 1 (if 2 3))) (2 3))

;; Loops are jumps that update their variables in place.
(define (rotate-down a b c n) (if (= n 0) (list a b c) (rotate-down b c a (- n 1))))
(check
 (rotate-down 1 2 3 4) (2 3 1)
 (let loop ((a 1) (b 2) (n 3)) (if (= n 0) (list a b) (let ((old a)) (loop b old (- n 1))))) (2 1)
 (let loop ((a 1) (n 2)) (if (= n 0) a (loop (or (> a 5) (+ a 1)) (- n 1)))) 3
 (do ((i 0 (+ i 1)) (fs '() (cons (lambda () i) fs))) ((= i 3) (map (lambda (f) (f)) fs))) (2 1 0)
 (do ((i 0 (+ i 1)) (fs '() (cons (lambda () (set! i (* i 10)) i) fs)))
     ((= i 3) (map (lambda (f) (f)) fs))) (20 10 0)
 (+ 1 (let outer ((i 0) (sum 0))
        (if (= i 3) sum (let inner ((j 0) (sum sum))
                          (if (> j i) (outer (+ i 1) sum) (inner (+ j 1) (+ sum 1))))))) 7
 (let loop ((n 3)) (if (= n 0) '() (cons n (loop (- n 1))))) (3 2 1)
 ((let loop ((n 1)) (if (= n 1) loop n)) 5) 5
 (let loop ((n 1)) (if (= n 1) (loop) n)) fails "wrong number of arguments (0) for loop")

;; Small procedures are inlined, unless they are assigned; programs may define library names.
(define (second-of a b) b)
(define (bumped x) (set! x (+ x 1)) x)
(define (changing) 'before)
(define (ping n) (if (= n 0) 'ping (pong (- n 1))))
(define (pong n) (if (= n 0) 'pong (ping (- n 1))))
(define (use-own) (vector-length 'anything))
(define (vector-length v) 'own)
(define twice 1)
(define twice (+ twice 1))
(define (truths x y)
  (map (lambda (f) (f))
       (list (lambda () (if (not x) 1 0)) (lambda () (if (and x (not y)) 1 0))
             (lambda () (if (not (or x y)) 1 0)) (lambda () (if (if x y (not y)) 1 0))
             (lambda () (if (if x #t y) 1 0)) (lambda () (if (not (if x #f y)) 1 0)))))
(check
 (second-of (second-of 1 2) (second-of 3 4)) 4
 (let ((x 1)) (list (bumped x) x)) (2 1)
 (begin (set! changing (lambda () 'after)) (changing)) after
 (ping 1001) pong
 (list (use-own) (vector-map - #(1 2)) twice) (own #(-1 -2) 2)
 (map truths '(#f #f #t #t) '(#f #t #f #t))
 ((1 0 1 1 0 1) (1 0 0 0 1 0) (0 1 0 0 1 1) (0 0 0 1 1 1))
 (second-of 1) fails "wrong number of arguments (1) for second-of"
 (car 1 2) fails "wrong number of arguments (2) for car"
 (length) fails "wrong number of arguments (0) for length"
 (5) fails "not a procedure: 5"
 (make-rectangular 1 2) fails "not supported: make-rectangular"
 (nowhere 1) fails "unbound variable: nowhere")
