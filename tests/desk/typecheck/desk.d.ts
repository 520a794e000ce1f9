// The types of the page's helpers, by route. The page's JSDoc knows them as `Desk.Post` and so on.

import type { paths, Changed, Customers, Entry } from "./build/api";

export as namespace Desk;

type Method = "get" | "post";
type Route<M extends Method> = {
  [R in keyof paths]: paths[R][M] extends { responses: object } ? ([paths[R][M]] extends [never] ? never : R) : never;
}[keyof paths];
type Json<C> = C extends { content: { "application/json": infer J } } ? J : never;
type Success<O> = O extends { responses: infer All } ? Json<All[keyof All & (200 | 202)]> : never;
type Declared<P> = [P] extends [never] ? {} : P;
type ParametersOf<O> = O extends { parameters: { query?: infer Q; path?: infer P } }
  ? Declared<Q> & Declared<P>
  : never;
type Keys<T> = T extends unknown ? keyof T : never;

/** What is `Given` fits what is `Wanted`, and has no other field, though it is no plain literal. */
type Only<Given, Wanted> = Given & NoInfer<Wanted & { [K in Exclude<Keys<Given>, keyof Wanted>]?: "no such field" }>;

export type Query<R extends keyof paths, M extends Method = "get"> = ParametersOf<paths[R][M]>;
export type Got<R extends keyof paths> = Success<paths[R]["get"]>;
export type Posted<R extends keyof paths> = Success<paths[R]["post"]>;
export type Body<R extends keyof paths> = paths[R]["post"] extends { requestBody: { content: infer C } }
  ? C extends { "application/octet-stream": unknown }
    ? ArrayBuffer
    : Json<{ content: C }>
  : {};

// api.js

export type Get = <R extends Route<"get">, Q>(route: R, parameters?: Only<Q, Query<R>>) => Promise<Got<R>>;
export type Post = <R extends Route<"post">, Q, B>(
  route: R,
  parameters: Only<Q, Query<R, "post">>,
  body: Only<B, Body<R>>,
) => Promise<Posted<R>>;
export type Download = <R extends keyof paths, Q>(
  route: R,
  parameters: Only<Q, Query<R, R extends Route<"get"> ? "get" : "post">>,
  body?: ArrayBuffer,
) => Promise<void>;

/** What a request throws. `preview` is the new one, if the `version` was out of date. */
export type Failure<Preview = unknown> = Error & { isRefusal?: boolean; status?: number; mayHaveGone?: boolean; preview?: Preview };

// feeds.js

export type Fed<Data> = { data?: Data; error?: string; isCurrent: boolean; isMissing?: boolean; received?: number };
export type Feed = <R extends Route<"get">, Q>(
  route: R,
  parameters?: Only<Q, Query<R>>,
  renewal?: { every?: number; version?: string; run?: number },
) => Fed<Got<R>>;

// state.js

export type Kept = <T>(name: string, initial: T) => T & { isSending?: boolean; isSent?: boolean; error?: string };
export type Update = <T>(values: T, changes: NoInfer<Partial<T>>) => void;

// widgets.js

export type Loaded = <Data>(fed: Fed<Data>, show: (data: NoInfer<Data>) => any) => any[];
export type Downloads = <R extends Route<"get">, Q>(route: R, parameters?: Only<Q, Query<R>>, formats?: string[]) => any[];
export type Bound = <T>(form: T, name: keyof NoInfer<T>) => object;

export type FileChosen = { target: HTMLInputElement };

// The views

export type View = (board: Fed<Customers>) => any;
export type Search = <R extends Route<"get">>(
  route: R,
  inputs: string[][],
  show: (data: Got<R>) => any,
  options?: { atOnce?: boolean; limit?: number; parameters?: (typed: Query<R>) => Query<R> },
) => any[];
type Row = Pick<Entry, "event" | "time" | "text" | "by"> & Partial<Entry>;
export type Entries = <T extends Row>(title: string, entries: T[], tools: (entry: T) => any) => any;
export type Input = <T>(values: T, name: keyof NoInfer<T>, label: string, props?: object) => any;

type OrderRoute = { [R in Route<"post">]: Posted<R> extends Changed ? R : never }[Route<"post">];
type Order<R extends OrderRoute, Values, Given> = {
  title: string;
  route: R;
  parameters?: Query<R, "post">;
  verb: string;
  values?: Values;
  inputs?: (typed: NoInfer<Values>) => any;
  body: (typed: NoInfer<Values>) => Only<Given, Body<R>>;
  after?: (effect: Posted<R>) => void;
  atOnce?: boolean;
  isReady?: boolean;
};
export type OpenOrder = <R extends OrderRoute, Values, Given>(order: Order<R, Values, Given>) => void;
/** The order that is open. `OpenOrder` has checked its parameters and its body. */
export type Ordering = Omit<Order<OrderRoute, any, any>, "parameters"> & {
  parameters?: any;
  effect?: Changed;
  previewed?: string;
  error?: string;
  isSending?: boolean;
};

declare global {
  /** The page looks up only its own HTML. */
  interface Element extends Pick<HTMLElement, "focus"> {}
  interface ParentNode {
    querySelector(selectors: `dialog${string}`): HTMLDialogElement;
    querySelector<E = HTMLElement>(selectors: string): E;
  }
}
