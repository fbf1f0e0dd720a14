import { join } from "node:path";
import { expect, test } from "vitest";
import { scratch } from "../../../test/cli/scratch";
import { libraryCandidates } from "./find-library";

const { folder } = scratch();

test.runIf(process.platform === "linux").each(["LD_LIBRARY_PATH", "CRAY_LD_LIBRARY_PATH"])(
  "Cray's libraries are found through %s",
  (variable) => {
    const lib = folder({ "libmpi_gnu_123.so.12": "", "libmpi_gtl_cuda.so.12": "" });
    const candidates = libraryCandidates({ [variable]: `/nowhere:${lib}` }, []);
    expect(candidates.filter((path) => path.startsWith(lib))).toEqual([join(lib, "libmpi_gnu_123.so.12")]);
  },
);
