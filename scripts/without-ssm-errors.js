import { readFile } from "node:fs/promises";

const REGISTRATION = /^n0_registry\.registerError\(.*\);$/gm;

/**
 * An esbuild plugin. SSM's client registers a class for each of the service's many errors, which keeps them all in the
 * bundle, and every cold start loads them. An error with no class still has its name, its message and its `$fault`.
 */
export const withoutSsmErrors = {
  name: "without-ssm-errors",
  setup(bundler) {
    bundler.onLoad({ filter: /client-ssm[\\/]dist-es[\\/]schemas[\\/]schemas_0\.js$/ }, async ({ path }) => {
      const source = await readFile(path, "utf8");
      const contents = source.replace(REGISTRATION, "");
      if (contents === source) throw new Error("SSM's client has changed how it registers errors. Update this plugin.");
      return { contents };
    });
  },
};
