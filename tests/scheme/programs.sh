#!/usr/bin/env bash
# programs.sh COMMAND... runs the example programs at small sizes. GNU Guile gives these checksums.
# shellcheck source=tests/support/script.sh
source "$SOURCE_DIR/tests/support/script.sh"

programs=$SOURCE_DIR/examples/scheme/programs
while read -r name size checksum; do
    expect_output "checksum $checksum" "$@" "$programs/$name.scm" <<<"$size"
done <<'END'
rewrite 60 509648685
table 3000 4525562
actors 600 794307
sort 8000 743768925
END
SCHEME_REPORT_LIVE=1 expect_output 'live bytes: ' "$@" "$programs/sort.scm" <<<10
