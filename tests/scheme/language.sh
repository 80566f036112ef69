#!/usr/bin/env bash
# language.sh "PART..." COMMAND... runs each part's checks, on the collector that the command has.
# shellcheck source=tests/support/script.sh
source "$SOURCE_DIR/tests/support/script.sh"

here=$SOURCE_DIR/tests/scheme
for part in $1; do
    cat "$here/check.scm" "$here/$part.scm" - <<<'(finish)' >"$part.scm"
    expect_output ' checks, 0 failed' "${@:2}" "$part.scm" <"$here/io.input"
done
