import js from "@eslint/js";
import globals from "globals";
import typescript from "typescript-eslint";

// This runs from the root of the repository, and so sees the scripts outside this folder too.
export default [
  { ignores: ["**/target/", "js/dist/", "js/src/generated/"] },
  js.configs.recommended,
  ...typescript.configs.strict,
  { languageOptions: { globals: { ...globals.node, ...globals.browser } } },
];
