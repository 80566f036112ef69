;;; Put in front of every test program. A check that fails is printed, and the program fails.

(define checks 0)
(define failures 0)

(define (written x)
  (let ((port (open-output-string)))
    (write x port)
    (get-output-string port)))

(define (record-check! form passed? actual)
  (set! checks (+ checks 1))
  (unless passed?
    (set! failures (+ failures 1))
    (for-each display (list "FAILED: " (written form) " gave " (written actual) "\n"))))

(define (message-of thunk)
  (guard (e ((error-object? e)
             (apply string-append (error-object-message e)
                    (map (lambda (x) (string-append " " (written x))) (error-object-irritants e)))))
    (thunk)
    'no-error))

;; Each expression is followed by the datum that it must give, or by `fails` and the message.
(define-syntax check
  (syntax-rules (fails)
    ((_) (begin))
    ((_ form fails message . more) (check (message-of (lambda () form)) message . more))
    ((_ form expected . more)
     (begin (let ((actual form)) (record-check! 'form (equal? actual 'expected) actual))
            (check . more)))))

(define (finish)
  (for-each display (list checks " checks, " failures " failed\n"))
  (exit (and (> checks 0) (= failures 0))))
