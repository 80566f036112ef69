#!/usr/bin/env bash
# docs/options.md is current, and the example and the errors in docs/configuration.md are true.
# shellcheck source=tests/support/script.sh
source "$SOURCE_DIR/tests/support/script.sh"

"$BUILD_DIR/tests/write_options_page" >options.md
diff -u "$SOURCE_DIR/docs/options.md" options.md ||
    fail "docs/options.md is stale; run: cmake --build $BUILD_DIR --target options_page"

manual=$SOURCE_DIR/docs/configuration.md
# shellcheck disable=SC2016 # the backticks are Markdown
sed -n '/^```ini$/,/^```$/{/^```/!p}' "$manual" >example.ini
expect_output 'size = 256M' "$BUILD_DIR/bin/lxr" check example.ini

for edit in 's/survival,/survivel,/' 's/256M/1,5G/' 's/= field/=/'; do
    sed "$edit" example.ini >tuned.ini
    ! "$BUILD_DIR/bin/lxr" check tuned.ini 2>message || fail "$edit was accepted"
    grep -qFf message "$manual" || fail "the manual lacks: $(cat message)"
done
