;;; Numbers, lists, vectors, bytevectors, characters, strings and symbols.

(define largest 4611686018427387903)
(check
 (list (+) (*) (- 5) (/ 4) (+ 1 2 3.5) (- 10 1 2) (* 2 3 4) (/ 12 2 3) (/ 1 4))
 (0 1 -5 0.25 6.5 7 24 2 0.25)
 (map (lambda (f) (f 7 -2)) (list + - * / quotient remainder modulo floor-quotient))
 (5 9 -14 -3.5 -3 1 -1 -4)
 (list (quotient -7 2) (remainder -7 2) (modulo -7 2) (modulo 7. 2) (quotient 7. 2)) (-3 -1 1 1. 3.)
 (list (< 1 2 3) (< 1 3 2) (= 1 1.) (>= 2 2 1.5) (> +nan.0 0) (= +inf.0 +inf.0)) (#t #f #t #t #f #t)
 (list (= largest (inexact largest)) (< largest (inexact largest))) (#f #t)
 (list (eqv? 1.5 (+ 1 .5)) (eqv? 0. (- 0.)) (eqv? 1 1.)) (#t #f #f)
 (list (round 2.5) (round -3.5) (floor -1.5) (ceiling 1.2) (truncate -1.7) (exact 3.) (round 7))
 (2. -4. -2. 2. -1. 3 7)
 (list (max 1 2.) (min 1 2.) (max 3 4 1) (abs -2) (abs -0.) (gcd 12 -18) (lcm 4 6) (gcd))
 (2. 1. 4 2 0. 6 12 0)
 (list (expt 2 61) (expt 2 -2) (expt 2. 3) (expt 0 0) (expt -1 -3) (sqrt 16) (sqrt 2.25))
 (2305843009213693952 .25 8. 1 -1 4 1.5)
 (call-with-values (lambda () (exact-integer-sqrt largest)) list) (2147483647 4294967294)
 (list (exp 0) (log 1) (log 4 2) (sin 0) (cos 0) (tan 0) (asin 0) (acos 1) (atan 0) (atan 0 -1))
 (1. 0. 2. 0. 1. 0. 0. 0. 0. 3.141592653589793)
 (map (lambda (f) (f 2.)) (list integer? rational? exact? inexact? exact-integer? even? finite? nan?))
 (#t #t #f #t #f #t #t #f)
 (list (numerator .75) (denominator .75) (denominator 5)) (3. 4. 1)
 (map number->string (list -12 100. .1 -0. 1e21 1.5e-9 123456.789 (/ 0. 0.) (/ -1. 0.)))
 ("-12" "100.0" "0.1" "-0.0" "1e21" "1.5e-9" "123456.789" "+nan.0" "-inf.0")
 (list (number->string -255 16) (string->number "101" 2)) ("-ff" 5)
 (map string->number '("#xFF" "#e1e3" "#i5" "-.5e1" "+" "1x" "" "inf" "0x10" "1e"))
 (255 1000 5. -5. #f #f #f #f #f #f)
 (+ largest 1) fails "fixnum overflow in (+ 4611686018427387903 1): bignums are not supported"
 (- -2 largest) fails "fixnum overflow in (- -2 4611686018427387903): bignums are not supported"
 (* largest 8) fails "fixnum overflow in (* 4611686018427387903 8): bignums are not supported"
 (quotient (- -1 largest) -1)
 fails "fixnum overflow in (quotient -4611686018427387904 -1): bignums are not supported"
 (exact 1e19) fails "exact: fixnum overflow: bignums are not supported: 10000000000000000000.0"
 (exact .5) fails "exact: rationals are not supported: 0.5"
 (string->number "12\x0;junk") #f
 (string->number "1/2") fails "rationals are not supported: 1/2"
 (string->number "1+2i") fails "complex numbers are not supported: 1+2i"
 (sqrt -4) fails "sqrt: complex numbers are not supported: -4"
 (modulo 1 0) fails "remainder: division by zero"
 (< 1 'a) fails "<: not a number: a")

(define (ring . items)
  (set-cdr! (list-tail items (- (length items) 1)) items)
  items)
(check
 (list (append) (append '(1) '() '(2) 3) (reverse '(1 2)) (list-copy '(1 . 2)) (make-list 2 'x))
 (() (1 2 . 3) (2 1) (1 . 2) (x x))
 (list (list? '(1)) (list? '(1 . 2)) (list? (ring 1 2)) (list? (ring 1))) (#t #f #f #f)
 (let ((x (list 1 2 3))) (list-set! x 1 'b) (list x (list-ref x 2))) ((1 b 3) 3)
 (map (lambda (f) (f '((1 2 3) (4 5) 6 7))) (list caar cadar caddar cadadr cadddr cddddr cdadr))
 (1 2 3 5 7 () (5))
 (list (memq 'c '(a b)) (memv 1.5 '(1 1.5)) (member "b" '("a" "b")) (member 2. '(1 2) =))
 (#f (1.5) ("b") (2))
 (list (assq 'b '((a) (b 1))) (assoc '(1) '(((1) . 2))) (assoc 2. '((2 . x)) =)) ((b 1) ((1) . 2) (2 . x))
 (map + '(1 2 3) (ring 10 20)) (11 22 13)
 (let ((seen '())) (for-each (lambda (a b) (set! seen (cons (- a b) seen))) '(5 7) '(1 2 3)) seen) (5 4)
 (apply + 1 2 '(3 4)) 10
 (map equal? '(#(1 (2)) #(1) "a" #u8(1) (1) 2) '(#(1 (2)) #(1 2) "a" #u8(2) #(1) 2.))
 (#t #f #t #f #f #f)
 (list (equal? (ring 1 2) (ring 1 2 1 2)) (equal? (ring 1 2) (ring 1 2 1))) (#t #f)
 (cadr '(1)) fails "car: not a pair: ()"
 (length '(1 . 2)) fails "length: not a list: (1 . 2)"
 (apply + 1) fails "apply: not a list: 1")

(check
 (vector-map * #(1 2 3) #(4 5)) #(4 10)
 (let ((sum 0)) (vector-for-each (lambda (x) (set! sum (+ sum x))) #(1 2 3)) sum) 6
 (list (vector->list #(1 2 3) 1) (vector-copy #(1 2 3) 1 2) (vector-append #(1) #() #(2)))
 ((2 3) #(2) #(1 2))
 (let ((v (vector 1 2 3 4 5))) (vector-copy! v 1 v 0 3) (vector-fill! v 'z 4) v) #(1 1 2 3 z)
 (let ((b (make-bytevector 3 7)))
   (bytevector-u8-set! b 0 255)
   (bytevector-copy! b 2 (bytevector 1))
   (list (bytevector-append b (bytevector-copy b 2)) (bytevector-u8-ref b 1) (bytevector-length b)))
 (#u8(255 7 1 1) 7 3)
 (vector-ref #(1) 1) fails "vector-ref: not an exact integer from 0 and below 1: 1"
 (vector-set! '(1) 0 0) fails "vector-set!: not a vector: (1)"
 (make-vector -1) fails "make-vector: not an exact integer from 0 and below 1099511627776: -1"
 (vector-copy! (vector 1) 0 #(1 2)) fails "vector-copy!: no room for 2 elements at 0"
 (bytevector 256) fails "bytevector: not an exact integer from 0 and below 256: 256")

(check
 (list (char->integer #\x3bb) (integer->char 65) (char-upcase #\a) (digit-value #\7) (digit-value #\a))
 (955 #\A #\A 7 #f)
 (list (char<? #\a #\b #\c) (char-ci=? #\a #\A) (char-alphabetic? #\1) (char-whitespace? #\tab))
 (#t #t #f #t)
 (let ((s (make-string 4 #\-))) (string-set! s 0 #\λ) (string-copy! s 1 "abc" 1) (string-fill! s #\! 3) s)
 "λbc!"
 (list (substring "hello" 1 3) (string-append "a" "" "bc") (string->list "abc" 2) (string-length "λ𝄞"))
 ("el" "abc" (#\c) 2)
 (list (string<? "a" "ab" "b") (string=? "a" "b") (string>=? "b" "b") (string-ci=? "Ab" "aB"))
 (#t #f #t #t)
 (list (string-upcase "ab") (string-map (lambda (a b) b) "ab" "xyz") (string->vector "ab") (vector->string #(#\a)))
 ("AB" "xy" #(#\a #\b) "a")
 (list (string->utf8 "aλ€𝄞") (utf8->string #u8(97 206 187 226 130 172 240 157 132 158 255)))
 (#u8(97 206 187 226 130 172 240 157 132 158) "aλ€𝄞\xfffd;")
 (list (eq? 'abc (string->symbol "abc")) (symbol->string 'Abc) (symbol=? 'a 'a 'b)) (#t "Abc" #f)
 (string-ref "a" 1) fails "string-ref: not an exact integer from 0 and below 1: 1"
 (list->string '(1)) fails "list->string: not a character: 1")
