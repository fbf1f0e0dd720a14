// Runs a loop in the abstract, with every poll failing, to see whether anything else can end it.
//
// The answer is used only once the loop has been seen to turn many times with nothing sent or received. So an exit
// whose conditions are the same on every turn is never taken; only one that depends on a changing value can be.
import type { AnyNode, CallExpression, Function as Fn } from "acorn";
import { base } from "acorn-walk";
import { isApiCall, POLLS } from "../api-names";
import { type Functions, isFunction, referenceOf } from "./functions";
import {
  ENDINGS,
  HARMLESS,
  isLoop,
  isSearch,
  MUTATORS,
  namesASize,
  namesIn,
  PURE,
  READERS,
  rootOf,
  SEARCHES,
  type TestedLoop,
  WITHOUT_EFFECT,
} from "./syntax";
import type { TimerAwaits } from "./timer-awaits";
import { TurnEffects } from "./turn-effects";
import { CHANGING, combine, EMPTY_LIST, type Level, levelOf, OPAQUE, STEADY, truthOf, type Value } from "./values";
import { ELEMENTS, Variables } from "./variables";

const MAX_CALL_DEPTH = 4;
const MAX_STEPS = 50_000;

/** The value of a statement after which nothing is reached. */
const JUMPS: Value = { known: Symbol("jumps") };

export class LoopInterpreter {
  awaits = false;
  readonly effects = new TurnEffects();
  private readonly variables = new Variables();
  /** The statements and functions that the present code is in, innermost last, but for the loop itself. */
  private readonly scopes: AnyNode[] = [];
  /** The conditions around the present code. */
  private readonly conditions: Value[] = [];
  /** Jumps that may have skipped the present code: where each goes, and what it depends on. */
  private readonly skips = new Map<AnyNode, Level>();
  private results: Value[] = [];
  /** One turn may poll so often that it looks like many. Nothing is then known to repeat. */
  private longTurns = false;
  private open: Level = STEADY;
  private steps = 0;

  /** `methodOf` gives the name by which a call may be the API's. */
  constructor(
    private readonly loop: TestedLoop,
    private readonly functions: Functions,
    private readonly timerAwaits: TimerAwaits,
    private readonly methodOf: (call: CallExpression) => string,
  ) {}

  exitLevel(): Level {
    const { loop, variables, effects } = this;
    let mayEndAtOnce: boolean;
    do {
      variables.changed = false;
      effects.polls = 0;
      const test = loop.test ? this.run(loop.test) : { known: true };
      const isTestedAfterPoll = effects.polls > 0 || loop.type === "DoWhileStatement";
      mayEndAtOnce = isTestedAfterPoll && truthOf(test) !== true;
      this.leave(truthOf(test) === false ? CHANGING : levelOf(test));
      this.run(loop.body);
      this.skips.clear();
      if (loop.type === "ForStatement" && loop.update) this.run(loop.update);
    } while (variables.changed);
    effects.changesState ||= mayEndAtOnce || this.longTurns;
    return this.open;
  }

  private get guard(): Level {
    return levelOf(...this.conditions, ...this.skips.values(), this.longTurns ? CHANGING : STEADY);
  }

  private get onEveryTurn(): boolean {
    return this.conditions.length + this.skips.size === 0;
  }

  private leave(level: Level): void {
    this.open = levelOf(this.open, level);
  }

  /** The present code ends the loop, or may let another rank go on. */
  private act(): void {
    this.effects.changesState = true;
    this.leave(this.onEveryTurn ? CHANGING : this.guard);
  }

  private run(node: AnyNode): Value {
    if (++this.steps > MAX_STEPS) return this.giveUp(CHANGING);
    switch (node.type) {
      case "Literal":
        return { known: node.value };
      case "Identifier":
        return this.variables.get(node.name);
      case "MemberExpression":
        return this.member(node, this.run(node.object), node.computed ? this.run(node.property) : STEADY);
      case "ChainExpression":
        return this.run(node.expression);
      case "UnaryExpression": {
        const value = this.run(node.argument);
        if (node.operator === "delete") this.assign(node.argument, "delete", null);
        if (node.operator === "void") return { known: undefined };
        return node.operator === "!" && typeof value !== "number" ? { known: !value.known } : levelOf(value);
      }
      case "BinaryExpression":
        return combine(node.operator, this.run(node.left), this.run(node.right));
      case "LogicalExpression":
        return this.either(node.operator, this.run(node.left), node.right);
      case "UpdateExpression":
        return this.assign(node.argument, node.operator, null);
      case "AssignmentExpression":
        return this.assign(node.left, node.operator, node.right);
      case "VariableDeclarator":
        if (node.id.type === "Identifier") this.effects.locals.add(node.id.name);
        this.declare(node.id, node.init ? this.run(node.init) : null);
        return STEADY;
      case "CallExpression": {
        const { polls } = this.effects;
        const value = this.call(node);
        if (this.effects.polls > polls) this.effects.pollingCalls.add(node);
        return value;
      }
      case "NewExpression":
        this.effects.changesState = true;
        this.children(node);
        return CHANGING;
      case "AwaitExpression":
        this.awaits = true;
        return this.timerAwaits.includes(node.argument) ? STEADY : this.giveUp(CHANGING);
      case "YieldExpression":
        // The caller then runs, and may do anything.
        return this.giveUp(CHANGING);
      case "IfStatement":
      case "ConditionalExpression":
        return this.branch(this.run(node.test), node.consequent, node.alternate);
      case "BlockStatement":
        return node.body.some((statement) => this.run(statement) === JUMPS) ? JUMPS : STEADY;
      case "SwitchStatement":
        return this.inside(node, () => this.under(this.run(node.discriminant), () => this.children(node)));
      case "LabeledStatement":
        return this.inside(node, () => this.children(node));
      case "CatchClause":
        return this.under(STEADY, () => this.children(node));
      case "BreakStatement":
      case "ContinueStatement":
      case "ReturnStatement":
      case "ThrowStatement":
        return this.jump(node);
      default:
        if (isLoop(node)) return this.inside(node, () => this.repeatedly(() => this.innerLoop(node)));
        return isFunction(node) ? STEADY : this.children(node);
    }
  }

  private giveUp(level: Level): Value {
    this.effects.changesState = true;
    this.leave(level);
    return CHANGING;
  }

  private children(node: AnyNode): Level {
    const values: Value[] = [];
    const walkers = base as unknown as Record<string, (...args: unknown[]) => void>;
    walkers[node.type](node, null, (child: AnyNode) => values.push(this.run(child)));
    return levelOf(...values);
  }

  private under(condition: Value, action: () => Value): Value {
    this.conditions.push(condition);
    const value = action();
    this.conditions.pop();
    return value;
  }

  private repeatedly<T>(action: () => T): T {
    const { polls } = this.effects;
    const value = action();
    if (this.effects.polls > polls) this.effects.polls++;
    return value;
  }

  private inside(scope: AnyNode, action: () => Value): Value {
    this.scopes.push(scope);
    const value = action();
    this.scopes.pop();
    this.skips.delete(scope);
    return value;
  }

  private branch(test: Value, yes: AnyNode, no: AnyNode | null | undefined): Value {
    const otherwise = (): Value => (no ? this.run(no) : STEADY);
    const truth = truthOf(test);
    if (truth !== undefined) return truth ? this.run(yes) : otherwise();
    return this.under(test, () => levelOf(test, this.run(yes), otherwise()));
  }

  private either(operator: string, left: Value, rightNode: AnyNode): Value {
    const decides = (value: Value): boolean => truthOf(value) === (operator === "||");
    if (typeof left !== "number") {
      return (operator === "??" ? (left.known ?? null) !== null : decides(left)) ? left : this.run(rightNode);
    }
    const right = this.under(left, () => this.run(rightNode));
    return operator !== "??" && decides(right) ? right : levelOf(left, right);
  }

  private innerLoop(node: AnyNode): Value {
    if (node.type === "ForOfStatement" || node.type === "ForInStatement") {
      const list = this.run(node.right);
      if (typeof list !== "number" && list.known === EMPTY_LIST) return STEADY;
      const element = levelOf(list, this.variables.get(ELEMENTS));
      this.declare(node.left.type === "VariableDeclaration" ? node.left.declarations[0].id : node.left, element);
      return this.under(element, () => levelOf(this.run(node.body)));
    }
    const { test, body } = node as TestedLoop;
    const { polls } = this.effects;
    if (node.type === "ForStatement" && node.init) this.run(node.init);
    const condition = test ? this.run(test) : STEADY;
    if (truthOf(condition) === false && node.type !== "DoWhileStatement") return STEADY;
    const update = node.type === "ForStatement" ? node.update : null;
    this.under(condition, () => levelOf(this.run(body), update ? this.run(update) : STEADY));
    if (this.effects.polls > polls && !this.longTurns && !(test && namesASize(test))) {
      this.longTurns = true;
      this.variables.changed = true;
    }
    return STEADY;
  }

  private jump(node: AnyNode): Value {
    const value = "argument" in node && node.argument ? this.run(node.argument) : { known: undefined };
    const label = "label" in node ? node.label?.name : undefined;
    const isTarget = (scope: AnyNode): boolean => {
      if (node.type === "ReturnStatement") return isFunction(scope);
      if (label) return scope.type === "LabeledStatement" && scope.label.name === label;
      return node.type !== "ThrowStatement" && (isLoop(scope) || (node.type === "BreakStatement" && "cases" in scope));
    };
    const target = this.scopes.findLast(isTarget) ?? (node.type === "ContinueStatement" && !label ? this.loop : null);
    if (node.type === "ReturnStatement") this.results.push(value, ...(this.guard === STEADY ? [] : [this.guard]));
    if (target) this.skips.set(target, this.guard);
    else this.act();
    return JUMPS;
  }

  private member(node: AnyNode, object: Value, index: Value): Value {
    const name = referenceOf(node) ?? ELEMENTS;
    if (typeof object !== "number" && object.known === EMPTY_LIST && name === ".length") return { known: 0 };
    if (this.functions.getters.has(name)) return this.giveUp(STEADY);
    return levelOf(
      object,
      index,
      this.variables.get(name),
      /^\.(length|size)$/.test(name) ? this.variables.get(ELEMENTS) : STEADY,
    );
  }

  private assign(target: AnyNode, operator: string, source: AnyNode | null): Value {
    const { effects } = this;
    const { polls } = effects;
    const value = source ? this.run(source) : STEADY;
    const isConstant = operator === "=" && typeof value !== "number";
    if (target.type !== "Identifier" || !effects.locals.has(target.name)) {
      if (isConstant && effects.polls > polls) effects.storesResult = true;
      else effects.changesState = true;
    }
    if (isConstant && target.type === "Identifier" && this.onEveryTurn) this.declare(target, value);
    else
      this.write(
        target,
        operator === "=" ? value : levelOf(value),
        isConstant || (operator === "=" && !!source && isSearch(source)),
      );
    return operator === "=" ? value : this.run(target);
  }

  private declare(pattern: AnyNode, value: Value | null): void {
    if (pattern.type === "Identifier") this.variables.declare(pattern.name, value);
    else
      for (const name of namesIn(pattern))
        this.variables.declare(
          name,
          levelOf(value ?? STEADY, this.variables.get(ELEMENTS), this.variables.get(`.${name}`)),
        );
  }

  private write(target: AnyNode, value: Value, settles: boolean): void {
    if (target.type === "Identifier" || target.type === "MemberExpression") {
      if (target.type === "MemberExpression") this.run(target);
      this.variables.write(referenceOf(target) ?? ELEMENTS, value, settles, this.guard);
    } else {
      for (const name of [ELEMENTS, ...namesIn(target)]) this.variables.write(name, CHANGING, false, this.guard);
    }
  }

  private call(node: CallExpression): Value {
    const { callee } = node;
    const receiver = callee.type === "MemberExpression" ? this.run(callee.object) : STEADY;
    const values = node.arguments.map((argument) => this.run(argument));
    const name = referenceOf(callee) ?? "";
    const method = this.methodOf(node);
    const own = isFunction(callee) ? [callee] : this.functions.named(callee);

    if (HARMLESS.test(rootOf(callee)) && !ENDINGS.test(name)) {
      if (PURE.test(rootOf(callee) + name)) return levelOf(...values);
      this.effects.changesState ||= !WITHOUT_EFFECT.test(rootOf(callee) + name);
      return CHANGING;
    }
    if (own.length > 0) return merge(own.map((fn) => this.enter(fn, values)));
    if (method === "wtime") return CHANGING;
    if (POLLS.has(method) && isApiCall(method, values.length)) {
      this.effects.polls++;
      return { known: method === "testSome" ? EMPTY_LIST : null };
    }
    if (isApiCall(method, values.length) || ENDINGS.test(name)) {
      this.act();
      return this.guard;
    }
    this.effects.changesState ||= MUTATORS.test(name);
    if (MUTATORS.test(name)) this.variables.write(ELEMENTS, CHANGING, false, this.guard);
    else if (!SEARCHES.test(name) && !READERS.test(name)) return this.giveUp(levelOf(OPAQUE, this.guard));

    const element = levelOf(receiver, this.variables.get(ELEMENTS));
    const callbacks = node.arguments.flatMap((argument) =>
      isFunction(argument) ? [argument] : this.functions.named(argument),
    );
    const runCallback = (fn: Fn): Value => this.under(element, () => this.enter(fn, [element, element, element]));
    const results = this.repeatedly(() => callbacks.map(runCallback));
    return levelOf(element, ...values, ...results);
  }

  private enter(fn: Fn, values: readonly Value[]): Value {
    if (fn.async || fn.generator || this.scopes.filter(isFunction).length >= MAX_CALL_DEPTH)
      return this.giveUp(CHANGING);
    for (const [index, parameter] of fn.params.entries()) {
      this.declare(parameter, parameter.type === "Identifier" ? (values[index] ?? STEADY) : levelOf(...values));
    }
    const outer = this.results;
    const results: Value[] = [];
    this.results = results;
    const value = this.inside(fn as AnyNode, () => this.run(fn.body));
    this.results = outer;
    return fn.expression ? value : merge(value === JUMPS ? results : [...results, { known: undefined }]);
  }
}

function merge([first = STEADY, ...others]: readonly Value[]): Value {
  return others.length === 0 ? first : levelOf(first, ...others);
}
