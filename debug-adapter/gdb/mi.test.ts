import { expect, test } from "vitest";
import { parseRecord, quote } from "./mi";

test("a result has nested tuples and lists", () => {
  expect(parseRecord('7^done,stack=[frame={level="0",args=[]},frame={func="a=\\"b\\",}"}],ids=["1","2"]')).toEqual({
    kind: "result",
    token: 7,
    name: "done",
    fields: { stack: [{ level: "0", args: [] }, { func: 'a="b",}' }], ids: ["1", "2"] },
  });
});

test("octal escapes are the bytes of UTF-8, and other lines are gdb's log", () => {
  expect(parseRecord('~"gr\\303\\266\\303\\237e\\n"')).toEqual({ kind: "console", text: "größe\n" });
  expect(parseRecord("gdb: unrecognized option")).toEqual({ kind: "log", text: "gdb: unrecognized option\n" });
  expect(parseRecord("(gdb) ")).toBeNull();
});

test("a quoted argument stays on its line", () => {
  expect(quote('a"\\\n-gdb-exit')).toBe('"a\\"\\\\ -gdb-exit"');
});
