// "make lint" runs ESLint with this.  The rules are those that find faults.

const globals = ["AbortSignal", "L", "Option", "ResizeObserver", "URLSearchParams", "clearTimeout", "document",
  "fetch", "getComputedStyle", "history", "location", "setTimeout"];

const rules = ["array-callback-return", "consistent-return", "curly", "eqeqeq", "no-const-assign",
  "no-constant-binary-expression", "no-dupe-class-members", "no-dupe-keys", "no-eval", "no-fallthrough",
  "no-implied-eval", "no-import-assign", "no-self-compare", "no-undef", "no-unreachable",
  "no-unsafe-optional-chaining", "no-unused-vars", "no-var", "prefer-const", "use-isnan"];

export default [{
  languageOptions: { globals: Object.fromEntries(globals.map((name) => [name, "readonly"])) },
  rules: {
    ...Object.fromEntries(rules.map((name) => [name, "error"])),
    // Names and keys come from the database, and must stay text.
    "no-restricted-properties": ["error", ...["innerHTML", "outerHTML", "insertAdjacentHTML"].map((property) => ({ property }))],
  },
}];
