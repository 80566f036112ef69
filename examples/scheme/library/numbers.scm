;;; The rest of arithmetic.

(define (zero? x) (= x 0))
(define (positive? x) (> x 0))
(define (negative? x) (< x 0))
(define (even? x) (= (remainder x 2) 0))
(define (odd? x) (not (even? x)))
(define (abs x) (if (<= x 0) (- 0 x) x))
(define (square x) (* x x))

(define complex? number?)
(define real? number?)
(define (exact? x) (exact-integer? (+ x 0)))
(define (inexact? x) (not (exact? x)))
(define (nan? x) (not (= x x)))
(define (finite? x) (= (- x x) 0))
(define (infinite? x) (= (abs x) +inf.0))
(define (rational? x) (and (number? x) (finite? x)))
(define exact->inexact inexact)
(define inexact->exact exact)

(define (%as-exact-as other x) (if (exact-integer? other) x (inexact x)))
(define (%max a b) (if (< a b) (%as-exact-as a b) (%as-exact-as b a)))
(define (%min a b) (if (> a b) (%as-exact-as a b) (%as-exact-as b a)))
(define (max first . rest) (%fold %max first rest))
(define (min first . rest) (%fold %min first rest))

(define (modulo a b)
  (let ((rest (remainder a b)))
    (if (if (< b 0) (> rest 0) (< rest 0)) (+ rest b) rest)))

(define truncate-quotient quotient)
(define truncate-remainder remainder)
(define floor-remainder modulo)
(define (floor-quotient a b) (quotient (- a (modulo a b)) b))
(define (truncate/ a b) (values (quotient a b) (remainder a b)))
(define (floor/ a b) (values (floor-quotient a b) (modulo a b)))

(define (%gcd a b) (if (zero? b) (%as-exact-as b (abs a)) (%gcd b (remainder a b))))
(define (%lcm a b) (if (zero? b) b (abs (* a (quotient b (%gcd a b))))))
(define (gcd . numbers) (%fold %gcd 0 numbers))
(define (lcm . numbers) (%fold %lcm 1 numbers))

(define (denominator x)
  (do ((scale (%as-exact-as x 1) (* scale 2)))
      ((or (integer? (* x scale)) (infinite? scale)) scale)))

(define (numerator x) (* x (denominator x)))

(define (expt base power)
  (cond ((not (and (exact-integer? base) (exact-integer? power))) (%power base power))
        ((< power 0) (if (<= -1 base 1) (/ (expt base (- power))) (%power base power)))
        ((= power 0) 1)
        ((even? power) (square (expt base (quotient power 2))))
        (else (* base (expt base (- power 1))))))

(define (log x . base) (if (null? base) (%log x) (/ (%log x) (%log (car base)))))

(define (exact-integer-sqrt n)
  (let loop ((root (exact (floor (sqrt n)))))
    (if (and (> root 0) (> root (quotient n root)))
        (loop (- root 1))
        (values root (- n (square root))))))
