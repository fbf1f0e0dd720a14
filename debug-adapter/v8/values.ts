// The variables and expressions of one paused frame.
import type { Debugger, Runtime } from "node:inspector";
import type { ArrayData, LiveFrame, Purpose, StepInTarget, Value } from "../debuggee";
import { RequestError } from "../request-error";
import { AGENT } from "./agent";
import type { Description } from "./agent-values";
import type { Evaluated } from "./inspector";
import { compileExpression, compileInput, firstAwait } from "./source/expressions";
import type { Place } from "./source/script";
import type { Binding } from "./source/syntax";
import type { DebuggedWorker } from "./worker";

/** The remote objects of one pause. */
export const OBJECT_GROUP = "rankscope";
const TIMEOUT_MS = 5000;
const GROUPS = ["Locals", "Closure", "Module"] as const;
/** An object with more properties shows only its first. */
const MAX_PROPERTIES = 2000;
/** A longer string is shortened, and opens as pages of this length. */
const STRING_PAGE = 1000;
const DECLARED = `${AGENT}.declared`;
const GLOBALS = ["Array", "console", "JSON", "Math", "Number", "Object", "process"];

interface Child {
  name: string;
  path?: string;
  remote: Runtime.RemoteObject;
}

class SideEffect extends RequestError {
  constructor() {
    super("This could change the program's state. Evaluate it in the Debug Console.");
  }
}

export class FrameValues implements LiveFrame {
  private visible: Binding[] | null = null;

  /** `onChange` hears when a variable has been set. */
  constructor(
    private readonly worker: DebuggedWorker,
    private readonly frame: Debugger.CallFrame,
    private readonly place: Place,
    private readonly onChange: () => void,
  ) {}

  scopes(): Value[] {
    const hasThis =
      this.frame.this.objectId !== undefined && !this.place.script.syntax.isInWrappedTopLevel(this.place.offset);
    return GROUPS.flatMap((group) => {
      const bindings = this.bindings.filter((binding) => binding.group === group);
      if (group === "Locals" && hasThis) bindings.unshift({ name: "this", compiled: "this", group });
      if (group !== "Locals" && bindings.length === 0) return [];
      const assign = (name: string, expression: string): Promise<Value> => this.assign(name, expression);
      return { name: group, text: "", children: () => this.read(bindings), assign };
    });
  }

  async evaluate(expression: string, purpose: Purpose = "watch"): Promise<Value> {
    const remote = await this.run(await this.compile(expression, purpose), purpose === "hover");
    const path = /^[\w$.[\]]+$/.test(expression) ? expression : `(${expression})`;
    const [value] = await this.describe([{ name: expression, path, remote }], purpose);
    return value;
  }

  async assign(target: string, expression: string): Promise<Value> {
    await this.evaluate(`${target} = (${expression}\n)`);
    this.onChange();
    // Read again, since a typed array rounds what it is given.
    return this.evaluate(target);
  }

  async readArray(expression: string, start: number, count: number): Promise<ArrayData> {
    const { objectId } = await this.run(`Object(${await this.compile(expression, "hover")})`, true);
    const code = `function () { return ${AGENT}.numbers(this, ${start}, ${count}); }`;
    return (await this.callOn(objectId, code, { returnByValue: true })).value;
  }

  async names(owner: string | null): Promise<string[]> {
    if (owner === null) return [...(await this.allBindings()).map(({ name }) => name.replace(/\..*/, "")), ...GLOBALS];
    const { objectId } = await this.run(`Object(${await this.compile(owner, "hover")})`, true);
    return (await this.callOn(objectId, `function () { return ${AGENT}.members(this); }`, { returnByValue: true }))
      .value;
  }

  stepInTargets(): StepInTarget[] {
    return this.place.script.stepInTargets(this.place);
  }

  private get bindings(): Binding[] {
    this.visible ??= this.place.script.bindingsAt(this.place);
    return this.visible;
  }

  /** With what the user has declared in the console, which the program's own names hide. */
  private async allBindings(): Promise<Binding[]> {
    const declared = (await this.worker.call("declaredNames()")) as string[];
    return [...declared.map((name) => ({ name, compiled: `${DECLARED}.${name}`, group: null })), ...this.bindings];
  }

  private async compile(input: string, purpose: Purpose): Promise<string> {
    try {
      if (purpose !== "console") return compileExpression(input, await this.allBindings());
      const text = await this.withoutAwaits(input);
      const { code, declared } = compileInput(text, await this.allBindings(), DECLARED);
      const taken = declared.find((name) => this.bindings.some((binding) => binding.name === name));
      if (taken) throw new RequestError(`The program has a variable "${taken}" here. Choose another name.`);
      return code;
    } catch (error) {
      throw error instanceof SyntaxError ? new RequestError(String(error)) : error;
    }
  }

  /** No promise can settle while the lane is paused. The `await` of one that has settled is replaced by its value. */
  private async withoutAwaits(input: string, index = 0): Promise<string> {
    const found = firstAwait(input);
    if (!found) return input;
    const holder = `${AGENT}.awaited[${index}]`;
    const promise = await this.run(`${holder} = ${await this.compile(found.argument, "watch")}`);
    if (promise.subtype === "promise") {
      const { objectId = "" } = promise;
      const { internalProperties = [] } = await this.worker.target.send("Runtime.getProperties", { objectId });
      const [state, result] = ["State", "Result"].map(
        (part) => internalProperties.find(({ name }) => name === `[[Promise${part}]]`)?.value as Runtime.RemoteObject,
      );
      if (state.value === "pending")
        throw new RequestError("The promise is pending, and cannot settle while the rank is paused.");
      // Without a handler, its rejection would end the rank.
      await this.callOn(objectId, "function () { this.catch(() => {}); }");
      if (state.value === "rejected") throw new RequestError(thrownText(result));
      const { objectId: resultId, value, unserializableValue } = result;
      const args = [resultId ? { objectId: resultId } : { value, unserializableValue }];
      await this.callOn(objectId, `(result) => { ${holder} = result; }`, { arguments: args });
    }
    const { text, whole } = found;
    return this.withoutAwaits(text.slice(0, whole.start) + holder + text.slice(whole.end), index + 1);
  }

  /** V8's own scope objects would be stale after an assignment. A variable that does not exist yet is left out. */
  private async read(bindings: readonly Binding[]): Promise<Value[]> {
    const reads = bindings.map(
      ({ name, compiled }) => `try { $scope$[${JSON.stringify(name)}] = ${compiled}; } catch {}`,
    );
    const holder = await this.run(`(($scope$) => { ${reads.join(" ")} return $scope$; })({ __proto__: null })`);
    const children = await this.properties(holder);
    return this.describe(children.map((child) => ({ ...child, path: child.name })));
  }

  private run(expression: string, throwOnSideEffect = false): Promise<Runtime.RemoteObject> {
    const { callFrameId } = this.frame;
    const options = { callFrameId, expression, objectGroup: OBJECT_GROUP, silent: true, timeout: TIMEOUT_MS };
    return this.guarded(() =>
      this.worker.target.send("Debugger.evaluateOnCallFrame", { ...options, throwOnSideEffect }),
    );
  }

  private callOn(
    objectId: string | undefined,
    functionDeclaration: string,
    options: { arguments?: Runtime.CallArgument[]; returnByValue?: boolean; throwOnSideEffect?: boolean } = {},
  ): Promise<Runtime.RemoteObject> {
    const all = { ...options, objectId, functionDeclaration, objectGroup: OBJECT_GROUP, silent: true };
    return this.guarded(() => this.worker.target.send("Runtime.callFunctionOn", all));
  }

  /** While the user's code runs for the debugger, it cannot communicate, and leaves nothing in the trace. */
  private async guarded(send: () => Promise<Evaluated>): Promise<Runtime.RemoteObject> {
    this.worker.allowEvaluating();
    const { result, exceptionDetails } = await send().catch((error) => {
      const late = /terminated/i.test(error.message);
      throw new RequestError(late ? `The expression was stopped after ${TIMEOUT_MS / 1000} s.` : error.message);
    });
    if (!exceptionDetails) return result;
    const thrown = exceptionDetails.exception ?? result;
    const text = thrown.type === "string" ? thrown.value : thrownText(thrown);
    throw text.startsWith("EvalError: Possible side-effect") ? new SideEffect() : new RequestError(text);
  }

  /** Data properties only. */
  private async properties({ objectId = "" }: Runtime.RemoteObject): Promise<Child[]> {
    const found = await this.worker.target.send("Runtime.getProperties", { objectId, ownProperties: true });
    const { result, privateProperties = [], internalProperties = [] } = found;
    const own = result.filter(({ enumerable, symbol, name }) => !symbol && (enumerable || name === "message"));
    const ofPromise = internalProperties.filter(({ name }) => name.startsWith("[[Promise"));
    const all = [...own.slice(0, MAX_PROPERTIES), ...privateProperties, ...ofPromise];
    return all.flatMap(({ name, value }) => (value ? { name, remote: value } : []));
  }

  private async describe(children: readonly Child[], purpose: Purpose = "watch"): Promise<Value[]> {
    const { script } = this.place;
    const objects = children.flatMap(({ remote }) => (remote.objectId ? remote : []));
    let descriptions: Description[] = [];
    if (objects.length > 0) {
      const code = `(...values) => values.map((value) => ${AGENT}.describe(value, "${purpose}"))`;
      const args = objects.map(({ objectId }) => ({ objectId }));
      descriptions = (await this.callOn(objects[0].objectId, code, { arguments: args, returnByValue: true })).value;
    }
    let next = 0;
    return children.map(({ name, path, remote }) => {
      if (!remote.objectId) return { name, path, type: remote.type, ...primitive(remote, purpose) };
      const { expandable, opaque, getters, ...shown } = descriptions[next++];
      const value = {
        ...shown,
        name,
        path,
        type: script.withSourceNames(shown.type),
        text: script.withSourceNames(shown.text),
      };
      if (!expandable) return value;
      const parent = opaque ? undefined : path;
      const assign = (child: string, expression: string): Promise<Value> =>
        this.assign(childPath(parent as string, child), expression);
      const children = (start: number, count: number): Promise<Value[]> =>
        this.childrenOf(remote, parent, getters, start, count);
      return { ...value, children, assign: parent === undefined ? undefined : assign };
    });
  }

  private async childrenOf(
    { objectId }: Runtime.RemoteObject,
    path: string | undefined,
    getters: readonly string[],
    start: number,
    count: number,
  ): Promise<Value[]> {
    const holder = await this.callOn(objectId, `function () { return ${AGENT}.children(this, ${start}, ${count}); }`);
    const children = await this.properties(holder);
    const data = await this.describe(
      children.map((child) => ({ ...child, path: path && childPath(path, child.name) })),
    );
    const got = getters
      .slice(0, MAX_PROPERTIES)
      .map((name) => this.getter(objectId, name, path && childPath(path, name)));
    return [...data, ...(await Promise.all(got))];
  }

  /** One that has side effects runs only when the user opens it. */
  private async getter(objectId: string | undefined, name: string, path: string | undefined): Promise<Value> {
    const read = async (throwOnSideEffect: boolean): Promise<Value[]> => {
      const code = `function () { return this[${JSON.stringify(name)}]; }`;
      return this.describe([{ name, path, remote: await this.callOn(objectId, code, { throwOnSideEffect }) }]);
    };
    try {
      return (await read(true))[0];
    } catch (error) {
      if (error instanceof SideEffect) return { name, path, text: "(…)", lazy: true, children: () => read(false) };
      return { name, path, text: `<${(error as Error).message}>` };
    }
  }
}

function childPath(parent: string, name: string): string {
  if (/^#?[A-Za-z_$][\w$]*$/.test(name)) return `${parent}.${name}`;
  return `${parent}[${/^(0|[1-9]\d*)$/.test(name) ? name : JSON.stringify(name)}]`;
}

function primitive(
  remote: Runtime.RemoteObject,
  purpose: Purpose,
): Pick<Value, "text" | "length" | "children" | "digest"> {
  const whole: string = remote.value;
  if (remote.type !== "string" || whole.length <= STRING_PAGE || purpose === "whole")
    return { text: primitiveText(remote) };
  const page = (index: number): Value => {
    const text = whole.slice(index * STRING_PAGE, (index + 1) * STRING_PAGE);
    return { name: `[${index * STRING_PAGE}..${index * STRING_PAGE + text.length - 1}]`, text: JSON.stringify(text) };
  };
  return {
    text: `${JSON.stringify(whole.slice(0, 200))}… (${whole.length.toLocaleString("en-US")} characters)`,
    digest: whole,
    length: Math.ceil(whole.length / STRING_PAGE),
    children: async (start, count) => Array.from({ length: count }, (_, index) => page(start + index)),
  };
}

function primitiveText({ type, value, unserializableValue }: Runtime.RemoteObject): string {
  return type === "string" ? JSON.stringify(value) : (unserializableValue ?? String(value));
}

/** An error's name and message, without its stack. */
export function thrownText(thrown: Runtime.RemoteObject): string {
  return thrown.description?.replace(/\n\s+at [\s\S]*/, "") ?? primitiveText(thrown);
}
