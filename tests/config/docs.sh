#!/usr/bin/env bash
# docs/options.md is current, and the examples and the errors in docs/configuration.md are true.
# shellcheck source=tests/support/script.sh
source "$SOURCE_DIR/tests/support/script.sh"

"$BUILD_DIR/tests/write_options_page" >options.md
diff -u "$SOURCE_DIR/docs/options.md" options.md ||
    fail "docs/options.md is stale; run: cmake --build $BUILD_DIR --target options_page"

manual=$SOURCE_DIR/docs/configuration.md
# shellcheck disable=SC2016 # the backticks are Markdown
awk '/^```/ { file = /ini$/ ? "example-" ++count ".ini" : ""; next } file { print >file }' "$manual"
expect_output 'size = 256M' "$BUILD_DIR/bin/lxr" check example-1.ini
expect_output 'triggers = clean-blocks, wastage, pause-goal' "$BUILD_DIR/bin/lxr" check example-2.ini

for file in "$SOURCE_DIR"/conf/*.ini; do
    grep -q "^| \`$(basename "$file" .ini)\` |" "$manual" || fail "the manual's table lacks $file"
done

for edit in 's/survival,/survivel,/' 's/256M/1,5G/' 's/rc, satb/mark/'; do
    sed "$edit" example-1.ini >tuned.ini
    ! "$BUILD_DIR/bin/lxr" check tuned.ini 2>message || fail "$edit was accepted"
    grep -qFf message "$manual" || fail "the manual lacks: $(cat message)"
done
