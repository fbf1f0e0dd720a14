import { expect, test } from "vitest";
import { declaredInC } from "./c-declarations";
import { declaredInFortran } from "./fortran-declarations";

/** The call stands at CALL. The answer is "type/room". */
function read(text: string, argument: string, file: string): string | null {
  const lines = text.slice(0, text.indexOf("CALL")).split("\n");
  const call = { file, line: lines.length, column: lines[lines.length - 1].length + 1 };
  const found = /\.c(pp)?$/.test(file)
    ? declaredInC(text, call, argument, file.endsWith(".c"))
    : declaredInFortran(text, call, argument);
  return found && `${found.type}/${found.roomBytes}`;
}

test.each([
  ["int main() { int n, a[10] = {1, 2}, b; CALL", "a", "int/40"],
  ["int main() { int n, a[10] = {1, 2}, b; a[0] = n; CALL", "&b", "int/4"],
  ["#define N 4\nint main() { double u[N + 2][3]; if (x) { CALL", "&u[1][0]", "double/120"],
  ["int main() { unsigned long a[8]; CALL", "&a[i]", "unsigned long/64"],
  ["int main() { float *p = malloc(n); CALL", "p", "float/null"],
  ["int main() { float *p = malloc(n); CALL", "&p", "float/8"],
  ["void f(int n, const double x[3]) { CALL", "x", "double/null"],
  ["double a[2];\nvoid g(int a) { int b; }\nint main() { { char a; } CALL", "a", null],
  ["double a[2];\nint main() { { char a; } /* int a; */ CALL", "a", "double/16"],
  ["int main() { int a[2]; { float a[3]; CALL", "a", "float/12"],
  ["int main() { int a[n]; CALL", "a", "int/null"],
  ["#ifndef N\n#define N 4\n#endif\nint main() { int a[N]; CALL", "a", "int/null"],
  ["#define N 2+2\nint main() { int a[N*2]; CALL", "a", "int/null"],
  ["int main() {\n#ifdef S\n float a[2];\n#else\n double a[2];\n#endif\n CALL", "a", null],
  ["int a[2];\nint main() { real_t b, a[9]; CALL", "a", null],
  ["int a[2];\nvoid f(real_t *a) { CALL", "a", null],
  ["int main() { double i; for (int i = 0; i < 2; i++) { CALL", "&i", null],
  ["int main() { double i; for (int i = 0; i < 2; i++) CALL", "&i", null],
  ["int main() { double *rows[4]; CALL", "rows[0]", null],
  ["int main() { int a[2]; CALL", "(void *)a", null],
  ["int main() { struct { int a; } s; CALL", "&s.a", null],
])("in C, %j declares %s as %s", (text, argument, expected) => {
  expect(read(text, argument, "p.c")).toBe(expected);
});

test.each([
  ["int main() { std::vector<float> v(16, 1.0f); CALL", "v.data()", "float/null"],
  ["int a[2];\nvoid Grid::send() { CALL", "a", null],
  ["int main() { int a[2]; auto f = [&](double *a) { CALL", "a", null],
  ["int main() { int a[2]; { auto &a = other; CALL", "a", null],
  ["void f(double &x) { CALL", "&x", null],
  ["namespace n { int a[2]; struct S { void f() { CALL", "a", null],
])("in C++, %j declares %s as %s", (text, argument, expected) => {
  expect(read(text, argument, "p.cpp")).toBe(expected);
});

test.each([
  ["program p\n integer, parameter :: n = 4\n real(8) :: t, &\n  u(0:n+1, 2)\n CALL", "U(1, 1)", "real(8)/96"],
  ["program p\n double precision, dimension(3) :: a\n CALL", "a", "double precision/24"],
  ["program p\n integer n\n CALL", "n", "integer/4"],
  ["program p\n real, allocatable :: a(:)\n CALL", "a", "real/null"],
  ["subroutine s(a)\n integer a(1)\n CALL", "a", "integer/null"],
  ["program p\n real(dp) :: a(2)\n CALL", "a", null],
  ["program p\n real a, b\n common /c/ a, b\n CALL", "a", null],
  ["subroutine s\n real a\nend\nsubroutine t\n CALL", "a", null],
])("in Fortran, %j declares %s as %s", (text, argument, expected) => {
  expect(read(text, argument, "p.f90")).toBe(expected);
});
