#!/usr/bin/env bash
# `dev` installs just the missing packages on Debian 12, and elsewhere names them. apt-get and sudo
# are mocks.
# shellcheck source=tests/support/script.sh
source "$SOURCE_DIR/tests/support/script.sh"

mkdir mocks
printf '#!/bin/sh\necho "$*" >>%s/apt.log\n' "$work" >mocks/apt-get
printf '#!/bin/sh\nexec "$@"\n' >mocks/sudo
chmod +x mocks/*
PATH=$work/mocks:$PATH

# require_on STATUS PACKAGE... runs `require` where is_debian_12 returns the status.
require_on() {
    bash -c 'source "$SOURCE_DIR/dev"; is_debian_12() { return "$0"; }; require "$@"' "$@"
}

require_on 0 cmake libinih-dev
[[ ! -e apt.log ]] || fail "ran apt-get with nothing missing"

expect_failure 'Debian packages: absent-one absent-two' require_on 1 absent-one cmake absent-two
[[ ! -e apt.log ]] || fail "ran apt-get on another system"

expect_output 'installing absent-one absent-two' require_on 0 absent-one cmake absent-two
expect_output 'update' head -n 1 apt.log
expect_output 'install -y --no-install-recommends absent-one absent-two' tail -n 1 apt.log

expect_failure 'unknown command "tset"' "$SOURCE_DIR/dev" tset
expect_output 'sanitize [address|thread]' "$SOURCE_DIR/dev" help
