;;; The rest of characters and strings. Case is mapped one character at a time.

(define (char-foldcase c) (char-downcase (char-upcase c)))
(define (digit-value c) (and (char-numeric? c) (- (char->integer c) (char->integer #\0))))

(define (string-map f . strings) (list->string (apply map f (%map string->list strings))))
(define (string-for-each f . strings) (apply for-each f (%map string->list strings)))
(define (string-upcase s) (string-map char-upcase s))
(define (string-downcase s) (string-map char-downcase s))
(define (string-foldcase s) (string-map char-foldcase s))
(define (string->vector . part) (list->vector (%apply string->list part)))
(define (vector->string . part) (list->string (%apply vector->list part)))
(define (utf8->string . part) (%decode-utf8 (%apply bytevector-copy part)))

(define (string->utf8 . part)
  (let ((port (open-output-bytevector)))
    (%put (%apply string-copy part) port)
    (get-output-bytevector port)))

(define (%compare-chars a b) (- (char->integer a) (char->integer b)))
(define (%compare-chars-ci a b) (%compare-chars (char-foldcase a) (char-foldcase b)))
(define (%compare-strings-ci a b) (%compare-strings (string-foldcase a) (string-foldcase b)))

(define-syntax %define-order
  (syntax-rules ()
    ((_ compare (relation name) ...)
     (begin (define (name a b . rest)
              (and (relation (compare a b) 0) (or (null? rest) (%apply name (cons b rest)))))
            ...))))

(%define-order %compare-chars (= char=?) (< char<?) (> char>?) (<= char<=?) (>= char>=?))
(%define-order %compare-chars-ci
               (= char-ci=?) (< char-ci<?) (> char-ci>?) (<= char-ci<=?) (>= char-ci>=?))
(%define-order %compare-strings
               (= string=?) (< string<?) (> string>?) (<= string<=?) (>= string>=?))
(%define-order %compare-strings-ci
               (= string-ci=?) (< string-ci<?) (> string-ci>?) (<= string-ci<=?) (>= string-ci>=?))
