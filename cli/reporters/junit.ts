import { createColors } from "picocolors";
import { outputText } from "../../runtime/test-runner/expected";
import type { TestResult } from "../../runtime/test-runner/runner";
import { shortPath } from "../terminal";
import { countOf, nameOf, type TestRun } from "./test-run";
import { detailText } from "./text";

const ENTITIES: Record<string, string> = { "&": "&amp;", "<": "&lt;", ">": "&gt;", '"': "&quot;" };
/** XML cannot hold the other characters, even as references. */
const NOT_XML = /[^\t\n\r\u0020-\uD7FF\uE000-\uFFFD\u{10000}-\u{10FFFF}]/gu;

export function junitReport(run: TestRun): string {
  const totals = attributes({
    name: "rankscope",
    tests: run.results.length,
    failures: countOf(run, "failed"),
    errors: countOf(run, "error"),
    time: seconds(run.durationMs),
  });
  const suite = [`  <testsuite${totals}>`, ...run.results.flatMap(testCase), "  </testsuite>"];
  return ['<?xml version="1.0" encoding="UTF-8"?>', `<testsuites${totals}>`, ...suite, "</testsuites>\n"].join("\n");
}

function testCase(result: TestResult): string[] {
  const { test, status, message = "", durationMs, report } = result;
  const file = shortPath(test.file);
  const head = `    <testcase${attributes({ name: nameOf(test), classname: file, file, time: seconds(durationMs) })}`;
  if (status === "passed") return [`${head}/>`];
  const tag = status === "failed" ? "failure" : "error";
  const detail = escaped(`${message}\n${detailText(result, createColors(false))}`);
  return [
    `${head}>`,
    `      <${tag}${attributes({ message: message.split("\n")[0] })}>${detail}</${tag}>`,
    `      <system-out>${escaped(outputText(report?.ranks ?? []))}</system-out>`,
    "    </testcase>",
  ];
}

function attributes(values: Record<string, string | number>): string {
  return Object.entries(values)
    .map(([name, value]) => ` ${name}="${escaped(String(value))}"`)
    .join("");
}

function escaped(text: string): string {
  return text.replace(NOT_XML, "\uFFFD").replace(/[&<>"]/g, (character) => ENTITIES[character]);
}

function seconds(ms: number): string {
  return (ms / 1000).toFixed(3);
}
