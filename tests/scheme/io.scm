;;; The reader, the printer, ports and clocks. Standard input holds io.input.

(define (parsed text) (read (open-input-string text)))
(define (printed print x)
  (let ((port (open-output-string)))
    (parameterize ((current-output-port port)) (print x))
    (get-output-string port)))

(check
 (let* ((a (read)) (b (read)) (c (read))) (list a b (eof-object? c))) (12 (a "b" #(1.5)) #t)
 (parsed "#| a #| nested |# |# #;(skipped) (a . (b #;c)) ; rest") (a b)
 (parsed "(#true #f #\\space #\\x41 #\\( #\\x |a b| ... +a -)") (#t #f #\space #\A #\( #\x |a b| ... +a -)
 (parsed "(#T #F #TRUE #False #U8(1) #\\X41 #\\X \"\\X4a;\" #XfF 1E2 +INF.0 Foo)")
 (#t #f #t #f #u8(1) #\A #\X "J" 255 100.0 +inf.0 Foo)
 (parsed "#\\Space") fails "read: input:1: unknown character Space"
 (string->list (parsed "\"\\x41;\\n\\\"\\  \n  z\"")) (#\A #\newline #\" #\z)
 (parsed "'(`a ,b ,@c)") (quote ((quasiquote a) (unquote b) (unquote-splicing c)))
 (parsed "\n(a\n(b)") fails "read: input:2: this list is never closed"
 (parsed ")") fails "read: input:1: unexpected closing parenthesis"
 (parsed "(a . b c)") fails "read: input:1: a dot must stand before the last datum of a list"
 (parsed "\"abc") fails "read: input:1: the input ends inside a string"
 (parsed "#\\nosuch") fails "read: input:1: unknown character nosuch"
 (parsed "#t\x0;junk") fails "read: input:1: unsupported syntax #t"
 (parsed "12\x0;junk") fails "read: input:1: unsupported syntax 12"
 (parsed "#\\x41\x0;junk") fails "read: input:1: unsupported syntax x41"
 (parsed "\"\\x41\x0;junk;\"") fails "read: input:1: unsupported syntax 41"
 (parsed "#λ") fails "read: input:1: unsupported syntax #λ"
 (parsed "#0=(a)") fails "read: input:1: unsupported syntax #0="
 (parsed (make-string 5000 #\()) fails "read: input:1: the data are nested too deeply"
 (parsed "99999999999999999999")
 fails "fixnum overflow in 99999999999999999999: bignums are not supported"
 (guard (e (#t (list (read-error? e) (file-error? e)))) (parsed "(")) (#t #f))

(define sample '(1 -2.5 "a\"\\\n" #\a #\space sym |two words| |12| || #(#t ()) #u8(1) (x . y)))
(check
 (printed write sample) "(1 -2.5 \"a\\\"\\\\\\n\" #\\a #\\space sym |two words| |12| || #(#t ()) #u8(1) (x . y))"
 (printed display '("a" #\b |c d|)) "(a b c d)"
 (equal? (parsed (printed write sample)) sample) #t
 (let ((x (list 1 2))) (set-cdr! (cdr x) x) (printed write x)) "#0=(1 2 . #0#)"
 (let ((v (vector 1))) (vector-set! v 0 v) (printed display (list v v))) "(#0=#(#0#) #0#)"
 (let ((x (list 1))) (map (lambda (print) (printed print (list x x))) (list write write-shared)))
 ("((1) (1))" "(#0=(1) #0#)")
 (printed (lambda (s) (write-string s (current-output-port) 1 3) (write-char #\λ) (newline)) "abcd") "bcλ\n")

(check
 (let* ((port (open-input-string "λb\r\n\ncde")) (a (peek-char port)) (b (read-line port))
        (c (read-line port)) (d (read-string 2 port)) (e (read-char port)))
   (list a b c d e (eof-object? (read-line port))))
 (#\λ "λb" "" "cd" #\e #t)
 (let ((out (open-output-bytevector)) (target (make-bytevector 3 0)))
   (write-u8 1 out)
   (write-bytevector #u8(9 2 3 4) out 1)
   (let* ((in (open-input-bytevector (get-output-bytevector out))) (a (peek-u8 in))
          (b (read-bytevector 2 in)) (c (read-bytevector! target in 1)))
     (list a b c target (eof-object? (read-u8 in)))))
 (1 #u8(1 2) 2 #u8(0 3 4) #t)
 (let ((port (open-input-string "a"))) (close-port port) (read-char port))
 fails "read-char: not an open input port"
 (begin (with-output-to-file "scratch" (lambda () (write '(a "b")) (flush-output-port)))
        (let ((datum (call-with-input-file "scratch" read)))
          (delete-file "scratch")
          (list datum (file-exists? "scratch"))))
 ((a "b") #f)
 (guard (e ((file-error? e) (error-object-message e))) (open-input-file "scratch"))
 "cannot open scratch: No such file or directory"
 (open-output-file "scratch\x0;x") fails "cannot use a file name that holds a null character"
 (file-exists? "scratch\x0;x") fails "cannot use a file name that holds a null character"
 (guard (e ((file-error? e) (error-object-message e))) (delete-file "scratch\x0;x"))
 "cannot use a file name that holds a null character"
 (get-environment-variable "PATH\x0;x") #f
 (let ((start (current-jiffy)))
   (list (exact-integer? start) (<= start (current-jiffy)) (jiffies-per-second) (> (current-second) 1e9)))
 (#t #t 1000000 #t))
