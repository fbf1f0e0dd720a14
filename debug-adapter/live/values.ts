// The variables and expressions of one paused frame.
import type { Runtime } from "node:inspector";
import { EVALUATING_GLOBAL } from "../../runtime/launch/job-types";
import type { Detail, StackEntry, Value } from "../debuggee";
import { RequestError } from "../request-error";
import type { Place } from "../source/script";
import { type Binding, compileInput } from "../source/syntax";
import { AGENT, type Description } from "./agent";
import type { Target } from "./inspector";

/** The remote objects of one pause. */
export const OBJECT_GROUP = "rankscope";
const TIMEOUT_MS = 5000;
const GROUPS = ["Locals", "Closure", "Module"] as const;
/** An object with more properties shows only its first. */
const MAX_PROPERTIES = 2000;

interface Child {
  name: string;
  path?: string;
  remote: Runtime.RemoteObject;
}

export class FrameValues implements NonNullable<StackEntry["live"]> {
  private visible: Binding[] | null = null;

  /** `onChange` hears of what may have changed the program's state. */
  constructor(
    private readonly target: Target,
    private readonly callFrameId: string,
    private readonly place: Place,
    private readonly hasThis: boolean,
    private readonly onChange: () => void,
  ) {}

  scopes(): Value[] {
    return GROUPS.flatMap((group) => {
      const bindings = this.bindings.filter((binding) => binding.group === group);
      if (group === "Locals" && this.hasThis) bindings.unshift({ name: "this", compiled: "this", group });
      if (group !== "Locals" && bindings.length === 0) return [];
      const assign = (name: string, expression: string): Promise<Value> => this.assign(name, expression);
      return { name: group, text: "", children: () => this.read(bindings), assign };
    });
  }

  async evaluate(expression: string, detail: Detail = "brief"): Promise<Value> {
    let code: string;
    try {
      code = compileInput(expression, this.bindings);
    } catch (error) {
      throw new RequestError(String(error));
    }
    const path = /^[\w$.[\]]+$/.test(expression) ? expression : `(${expression})`;
    const [value] = await this.describe([{ name: expression, path, remote: await this.run(code) }], detail);
    return value;
  }

  async assign(target: string, expression: string): Promise<Value> {
    await this.evaluate(`${target} = (${expression}\n)`);
    this.onChange();
    // Read again, since a typed array rounds what it is given.
    return this.evaluate(target);
  }

  private get bindings(): Binding[] {
    const { script, site } = this.place;
    this.visible ??= script.syntax.bindingsAt(script.offsetOf(this.place), site.file);
    return this.visible;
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

  private async run(expression: string): Promise<Runtime.RemoteObject> {
    const { target, callFrameId } = this;
    const options = { callFrameId, expression, objectGroup: OBJECT_GROUP, silent: true, timeout: TIMEOUT_MS };
    return this.guarded(() => target.send("Debugger.evaluateOnCallFrame", options));
  }

  private callOn(
    objectId: string | undefined,
    code: string,
    args: Runtime.CallArgument[],
    returnByValue = false,
  ): Promise<Runtime.RemoteObject> {
    const options = {
      functionDeclaration: code,
      arguments: args,
      returnByValue,
      objectGroup: OBJECT_GROUP,
      silent: true,
    };
    return this.guarded(() => this.target.send("Runtime.callFunctionOn", { ...options, objectId }));
  }

  /** While the user's code runs for the debugger, it cannot communicate, and leaves nothing in the trace. */
  private async guarded(
    send: () => Promise<{ result: Runtime.RemoteObject; exceptionDetails?: Runtime.ExceptionDetails }>,
  ): Promise<Runtime.RemoteObject> {
    const flag = (on: boolean): Promise<unknown> =>
      this.target.send("Runtime.evaluate", { expression: `globalThis.${EVALUATING_GLOBAL} = ${on}` });
    const [, { result, exceptionDetails }] = await Promise.all([flag(true), send(), flag(false)]).catch((error) => {
      const late = /terminated/i.test(error.message);
      throw new RequestError(late ? `The expression was stopped after ${TIMEOUT_MS / 1000} s.` : error.message);
    });
    if (exceptionDetails) throw new RequestError(thrownText(exceptionDetails.exception ?? result));
    return result;
  }

  private async properties({ objectId = "" }: Runtime.RemoteObject): Promise<Child[]> {
    const { result, privateProperties = [] } = await this.target.send("Runtime.getProperties", {
      objectId,
      ownProperties: true,
    });
    const shown = result.filter(({ enumerable, symbol, name }) => !symbol && (enumerable || name === "message"));
    const read = async ({ name, value }: Runtime.InternalPropertyDescriptor): Promise<Child> => {
      const getter = `function (name) { try { return this[name]; } catch (error) { return error; } }`;
      return { name, remote: value ?? (await this.callOn(objectId, getter, [{ value: name }])) };
    };
    return Promise.all(
      [...shown.slice(0, MAX_PROPERTIES), ...privateProperties.filter(({ value }) => value)].map(read),
    );
  }

  private async describe(children: readonly Child[], detail: Detail = "brief"): Promise<Value[]> {
    const objects = children.flatMap(({ remote }) => (remote.objectId ? remote : []));
    let descriptions: Description[] = [];
    if (objects.length > 0) {
      const code = `(...values) => values.map((value) => ${AGENT}.describe(value, "${detail}"))`;
      const args = objects.map(({ objectId }) => ({ objectId }));
      descriptions = (await this.callOn(objects[0].objectId, code, args, true)).value;
    }
    let next = 0;
    return children.map(({ name, path, remote }) => {
      if (!remote.objectId) return { name, path, type: remote.type, text: primitiveText(remote) };
      const { text, type, length, digest, expandable, opaque } = descriptions[next++];
      if (!expandable) return { name, path, type, text };
      const parent = opaque ? undefined : path;
      return {
        ...{ name, path, type, text, length, digest },
        children: (start, count) => this.childrenOf(remote, parent, start, count),
        assign:
          parent === undefined ? undefined : (child, expression) => this.assign(childPath(parent, child), expression),
      };
    });
  }

  private async childrenOf(
    { objectId }: Runtime.RemoteObject,
    path: string | undefined,
    start: number,
    count: number,
  ): Promise<Value[]> {
    const holder = await this.callOn(
      objectId,
      `function () { return ${AGENT}.children(this, ${start}, ${count}); }`,
      [],
    );
    const children = await this.properties(holder);
    return this.describe(children.map((child) => ({ ...child, path: path && childPath(path, child.name) })));
  }
}

function childPath(parent: string, name: string): string {
  if (/^#?[A-Za-z_$][\w$]*$/.test(name)) return `${parent}.${name}`;
  return `${parent}[${/^(0|[1-9]\d*)$/.test(name) ? name : JSON.stringify(name)}]`;
}

function primitiveText({ type, value, unserializableValue }: Runtime.RemoteObject): string {
  return type === "string" ? JSON.stringify(value) : (unserializableValue ?? String(value));
}

/** An error's name and message, without its stack. */
export function thrownText(thrown: Runtime.RemoteObject): string {
  return thrown.description?.replace(/\n\s+at [\s\S]*/, "") ?? primitiveText(thrown);
}
