import type { CidStore } from "../../../../trace/header";
import type { Arena } from "./arena";
import { ArrayStore } from "./array";
import { RadixStore } from "./radix";
import type { IdStore } from "./store";
import { TreeStore } from "./tree";

export const STORES: Record<CidStore, new (arena: Arena) => IdStore> = {
  array: ArrayStore,
  tree: TreeStore,
  radix: RadixStore,
};
