#!/usr/bin/env bash
# errors.sh COMMAND... checks how a program ends, and the errors that stop it from starting.
# shellcheck source=tests/support/script.sh
source "$SOURCE_DIR/tests/support/script.sh"

scheme=("$@")

# ends STATUS OUTPUT PROGRAM
ends() {
    local status=0 output
    printf '%s\n' "$3" >program.scm
    output=$("${scheme[@]}" program.scm 2>&1) || status=$?
    [[ $status == "$1" && $output == "$2" ]] || fail "$3: status $status: $output"
}

ends 0 '' ''
ends 3 out "(dynamic-wind list (lambda () (exit 3)) (lambda () (display 'out)))"
ends 1 'ranerror: bad: "x" 2' '(display "ran") (error "bad:" "x" 2) (display "on")'
ends 1 'error: uncaught exception: (oops)' "(raise '(oops))"
ends 1 'error: not supported: eval' '(eval 1)'
ends 1 'error: read: program.scm:2: this list is never closed' $'1\n(car (f)'
ends 1 'error: bad syntax: (if)' '(if)'
ends 1 'error: bad syntax: (do 1)' '(do 1)'
ends 1 'error: bad syntax: (f . 1)' '(f . 1)'
ends 1 'error: bound twice: a' '(lambda (a a) a)'
ends 1 'error: a keyword is used as a variable: if' '(list if)'
ends 1 'error: a definition stands where an expression must: (define a 1)' '(if 1 (define a 1))'
ends 1 'error: unbound variable: a' '(set! a 1)'
ends 1 'error: set!: an imported variable cannot be assigned, only defined anew: car' '(set! car 1)'
ends 1 'error: import: only (scheme ...) libraries are supported, not: (srfi 1)' '(import (srfi 1))'
ends 1 'error: not supported: define-library' '(define-library (a))'
ends 1 'error: forms or macro uses are nested too deeply in: m' \
    '(define-syntax m (syntax-rules () ((_) (m)))) (m)'
LXR_SET=heap.size=8M GC_MAXIMUM_HEAP_SIZE=8M ends 1 'error: out of memory; allow a larger heap' \
    '(define (f) (+ 1 (f))) (f)'

expect_failure 'cannot open missing.scm: No such file' "${scheme[@]}" missing.scm
expect_failure 'cannot read: Is a directory' "${scheme[@]}" .
expect_failure 'usage: ' "${scheme[@]}"
echo '(display 1)' >program.scm
! "${scheme[@]}" program.scm >/dev/full 2>&1 || fail "lost output went unnoticed"
