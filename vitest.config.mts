import { defineConfig } from "vitest/config";

const exclude = ["**/node_modules/**", "dist/**", ".cache/**"];

export default defineConfig({
  test: {
    testTimeout: 60_000,
    hookTimeout: 60_000,
    maxWorkers: 2,
    projects: [
      { extends: true, test: { name: "unit", include: ["**/*.test.ts"], exclude } },
      // A real VS Code now and then drops a key that is pressed while it is still loading, so a test gets a second try.
      {
        extends: true,
        test: { name: "e2e", include: ["**/*.e2e.ts"], exclude, testTimeout: 180_000, hookTimeout: 300_000, retry: 1 },
      },
    ],
  },
});
