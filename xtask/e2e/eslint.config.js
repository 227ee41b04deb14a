// Run from the top of the repository, so that it covers all JavaScript: `npm run lint` does.

import js from "@eslint/js";
import globals from "globals";

export default [
  { ignores: ["**/target/"] },
  js.configs.recommended,
  { rules: { eqeqeq: "error", "no-var": "error", "prefer-const": "error" } },
  { files: ["crates/**"], languageOptions: { globals: globals.browser } },
  { files: ["xtask/**"], languageOptions: { globals: globals.nodeBuiltin } },
];
