import { execFileSync, spawnSync } from "node:child_process";
import { mkdtempSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import koffi from "koffi";
import { afterAll, describe, expect, test } from "vitest";
import { MpiLibrary } from "./library";

const folder = mkdtempSync(join(tmpdir(), "rankscope-abi-"));
afterAll(() => rmSync(folder, { recursive: true, force: true }));

/** A library that calls itself MPICH. It has MPI_Abi_get_version if `abiVersion` is given. */
function mockLibrary(name, abiVersion?) {
  const source = `#include <string.h>
    int MPI_Get_library_version(char *text, int *length) { strcpy(text, "MPICH Version: 5.0.0"); return 0; }
    ${abiVersion ? `int MPI_Abi_get_version(int *major, int *minor) { *major = *minor = ${abiVersion}; return 0; }` : ""}`;
  const file = join(folder, name);
  execFileSync("cc", ["-shared", "-fPIC", "-x", "c", "-", "-o", file], { input: source });
  return file;
}

describe.skipIf(process.platform === "win32" || spawnSync("cc", ["--version"]).error)("MPI 5's standard ABI", () => {
  test("is refused when the library reports it", () => {
    expect(() => new MpiLibrary(koffi, mockLibrary("libmpi.so.1", 1))).toThrow(/standard binary interface of MPI 5/);
  });

  test("is refused by the library's name", () => {
    expect(() => new MpiLibrary(koffi, mockLibrary("libmpi_abi.so"))).toThrow(/not libmpi_abi/);
  });

  test("is not assumed of an MPI 5 library with its vendor's interface", () => {
    // It gets as far as the first function that the mock lacks.
    expect(() => new MpiLibrary(koffi, mockLibrary("libmpi.so.12", -1))).toThrow(/MPI_Init_thread/);
  });
});
