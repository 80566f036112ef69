;;; Continuations, dynamic-wind, exceptions, parameters and promises.

(define trail '())
(define (note! x) (set! trail (cons x trail)))
(define (trail-of thunk) (set! trail '()) (thunk) (reverse trail))
(define (noting in out thunk) (dynamic-wind (lambda () (note! in)) thunk (lambda () (note! out))))

(define (tree-walker tree)
  (define return #f)
  (define (resume ignored)
    (let walk ((tree tree))
      (cond ((pair? tree) (walk (car tree)) (walk (cdr tree)))
            ((not (null? tree)) (call/cc (lambda (k) (set! resume k) (return tree))))))
    (return 'done))
  (lambda () (call/cc (lambda (k) (set! return k) (resume #f)))))

(check
 (+ 1 (call/cc (lambda (k) (+ 10 (k 2))))) 3
 (call-with-values (lambda () (call/cc (lambda (k) (k 1 2)))) list) (1 2)
 (let ((next (tree-walker '((a) (b (c)))))) (let* ((a (next)) (b (next)) (c (next))) (list a b c (next))))
 (a b c done)
 (let ((k #f) (results '()))
   (let ((result (map (lambda (x) (call/cc (lambda (here) (when (= x 2) (set! k here)) x))) '(1 2 3))))
     (set! results (cons result results))
     (if (null? (cdr results)) (k 20) results)))
 ((1 20 3) (1 2 3))
 (trail-of (lambda () (call/cc (lambda (k) (noting 'a 'A (lambda () (noting 'b 'B (lambda () (k 0)))))))))
 (a b B A)
 (trail-of (lambda ()
             (define k #f)
             (noting 'a 'A (lambda ()
                             (noting 'b 'B (lambda () (call/cc (lambda (here) (set! k here)))))
                             (noting 'c 'C (lambda () (let ((back k)) (set! k #f) (when back (back 0)))))))))
 (a b B c C b B c C A))

(check
 (guard (e ((symbol? e) e)) (raise 'oops)) oops
 (guard (e ((assq 'a e) => cdr) (else 'other)) (raise '((a . 42)))) 42
 (guard (e ((string? e) 'outer)) (guard (e ((number? e) 'inner)) (raise "s"))) outer
 (guard (e (#t (list (error-object-message e) (error-object-irritants e)))) (error "bad" 1 2))
 ("bad" (1 2))
 (with-exception-handler (lambda (e) (* e 2)) (lambda () (+ 1 (raise-continuable 20)))) 41
 (with-exception-handler (lambda (e) 5) (lambda () (guard (e (#f 0)) (+ 1 (raise-continuable 0))))) 6
 (with-exception-handler (lambda (e) 0) (lambda () (raise 'x))) fails "an exception handler returned from x"
 (trail-of (lambda () (guard (e (#t (note! 'caught))) (noting 'in 'out (lambda () (car 0))))))
 (in out caught)
 (call-with-values (lambda () (guard (e (#f 0)) (values 1 2))) list) (1 2))

(define radix (make-parameter 5 (lambda (x) (* x 2))))
(define (countdown n) (if (= n 0) (delay 'end) (delay-force (countdown (- n 1)))))
(check
 (list (radix) (parameterize ((radix 1)) (radix)) (radix)) (10 2 10)
 (guard (e (#t (list e (radix)))) (parameterize ((radix 3)) (raise (radix)))) (6 10)
 (trail-of (lambda () (let ((p (delay (note! 'once)))) (force p) (force p)))) (once)
 (list (force (countdown 1000)) (force (make-promise 1)) (force 2)) (end 1 2))

;; Each of these outgrows the stack many times over.
(define (count-up i n) (if (= i n) '() (cons i (count-up (+ i 1) n))))
(define (nest n) (if (= n 0) '() (list (nest (- n 1)))))
(define (descend n bottom . rest) (if (= n 0) (bottom) (+ (length rest) (descend (- n 1) bottom n))))
(check
 (apply + (count-up 0 30000)) 449985000
 (length (apply (lambda all all) (count-up 0 40000))) 40000
 (equal? (nest 20000) (nest 20000)) #t
 (call/cc (lambda (k) (descend 20000 (lambda () (k 'escaped))))) escaped
 (descend 20000 (lambda () (vector-length 0))) fails "vector-length: not a vector: 0"
 (let ((k #f) (sums '()))
   (let ((sum (descend 20000 (lambda () (call/cc (lambda (here) (set! k here) 1))))))
     (set! sums (cons sum sums))
     (if (null? (cdr sums)) (k 2) sums)))
 (20001 20000))
