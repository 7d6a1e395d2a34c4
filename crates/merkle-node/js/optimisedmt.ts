// The class of the `optimisedmt` package, on our trees.

import { type Backing, InMemory, InStore, type Serialized } from "./backing";
import { bytes, fields, index, isPlain, refuse, text } from "./check";
import { MerkleError } from "./error";
import { hashNode } from "./hash";
import { call } from "./native";
import type { OptimisedmtProof as MerkleProof } from "./proofs";
import { open, type OpenOptions } from "./store";
import type { Hex, Index, Shape } from "./types";
import { verify } from "./verify";

export type { MerkleProof };

export type HashFunc = (children: bigint[]) => bigint;

/** Where to keep the tree: the store's directory, and the tree's name in it. */
export interface Place extends OpenOptions {
  path: string;
  name: string;
}

/** The modulus of Poseidon's field. */
const FIELD = 21888242871839275222246405745257275088548364400416034343698204186575808495617n;

/** circomlib's Poseidon, of 2 to 16 inputs. */
export function poseidon(children: bigint[]): bigint {
  return BigInt(hashNode("poseidon", Array.isArray(children) ? children.map(element) : children));
}

function ofArity(arity: number): HashFunc {
  return (children) => {
    const fits = Array.isArray(children) && children.length === arity;
    return fits ? poseidon(children) : refuse(`hash${arity} takes ${arity} values`, children);
  };
}

export const hash2: HashFunc = ofArity(2);
export const hash3: HashFunc = ofArity(3);
export const hash4: HashFunc = ofArity(4);
export const hash5: HashFunc = ofArity(5);
export const hash16: HashFunc = ofArity(16);

/** That package takes whatever `BigInt` does. A blank or a rounded number is a mistake. */
function element(given: unknown): bigint {
  const isExact = typeof given === "number" ? Number.isSafeInteger(given) : given !== "";
  try {
    if (isExact) return BigInt(given as bigint);
  } catch {
    // It is refused below, with a code.
  }
  return refuse("a value must be a bigint, a safe integer or a string of one", given, "bad_value");
}

/** For each function, the arities at which it was seen to be Poseidon. */
const recognised = new WeakMap<HashFunc, Set<number>>();

function recognise(hashFunc: HashFunc, arity: number): void {
  if (typeof hashFunc !== "function") refuse("hashFunc must be a function", hashFunc);
  if (recognised.get(hashFunc)?.has(arity)) return;
  for (const start of [0n, FIELD / 3n, FIELD - BigInt(arity)]) {
    const inputs = Array.from({ length: arity }, (_, place) => start + BigInt(place));
    const expected = poseidon(inputs);
    let cause = "it gives another result";
    try {
      if (element(hashFunc(inputs)) === expected) continue;
    } catch (error) {
      cause = String(error);
    }
    const message = `hashFunc must be circomlib's Poseidon of ${arity} inputs, from an array of bigints to a bigint: ${cause}`;
    throw new MerkleError("unknown_hash", message);
  }
  recognised.set(hashFunc, (recognised.get(hashFunc) ?? new Set<number>()).add(arity));
}

function shapeOf(depth: unknown, arity: unknown, zero = 0n): Shape {
  return {
    hash: "poseidon",
    depth: Number(index(depth, "depth")),
    arity: Number(index(arity, "leavesPerNode")),
    zero,
  };
}

function inStore(place: Place, shape: Shape, serialized?: Serialized): Backing {
  const { path, name, ...options } = fields(place);
  text(name, "name");
  return new InStore(open(path, options), name, shape, serialized);
}

/** That package also takes the keys of an object, which are strings. */
function at(given: unknown): number {
  return Number(index(typeof given === "string" && /^\d+$/.test(given) ? BigInt(given) : given));
}

function readOnly(what: string): never {
  throw new MerkleError(
    "unsupported",
    `${what} would leave the root wrong; write leaves with insert or update`,
  );
}

/** By this, `copy` and `unserialize` hand the constructor a tree that they have made. */
const MADE = Symbol("made");
type Made = { [MADE]?: () => Backing };

export class OptimisedMT {
  readonly depth: number;
  readonly zeroValue: bigint;
  readonly leavesPerNode: number;
  readonly hashFunc: HashFunc;
  /** The empty node of each level below the root. */
  readonly zeros: bigint[];
  readonly numNodes: number;
  readonly capacity: number;
  readonly #backing: Backing;

  /** With `place`, each write is durable when it returns, and a tree that is there already goes on. */
  constructor(
    depth: number,
    zeroValue: bigint,
    leavesPerNode: number,
    hashFunc: HashFunc,
    place?: Place,
  ) {
    this.zeroValue = element(zeroValue);
    const shape = shapeOf(depth, leavesPerNode, this.zeroValue);
    const { capacity, nodes, zeros } = call<{ capacity: number; nodes: Index; zeros: Hex[] }>({
      sizes: shape,
    });
    if (typeof nodes === "bigint") {
      throw new MerkleError(
        "too_large",
        `the tree has ${nodes} nodes, and this class numbers at most 2^53; use store.tree`,
      );
    }
    [this.depth, this.leavesPerNode, this.hashFunc] = [
      Number(depth),
      Number(leavesPerNode),
      hashFunc,
    ];
    [this.zeros, this.numNodes, this.capacity] = [zeros.slice(0, -1).map(BigInt), nodes, capacity];
    recognise(hashFunc, this.leavesPerNode);
    const made = (place as Made | undefined)?.[MADE]?.();
    this.#backing = made ?? (place === undefined ? InMemory.empty(shape) : inStore(place, shape));
  }

  get root(): bigint {
    return BigInt(this.#backing.view.root);
  }

  set root(_: bigint) {
    readOnly("setting root");
  }

  /** The index that the next `insert` takes. */
  get nextIndex(): number {
    return this.#backing.nextIndex;
  }

  set nextIndex(next: number) {
    if (index(next, "nextIndex") > this.capacity)
      refuse(`nextIndex must be at most ${this.capacity}`, next, "index_out_of_range");
    this.#backing.nextIndex = Number(next);
  }

  /** The root and the nodes that are not empty, by node index. It reads the tree, and cannot be written. */
  get nodes(): Record<number, bigint> {
    const [{ view }, top] = [this.#backing, this.numNodes - 1];
    const stored = (key: string | symbol): bigint | undefined => {
      if (typeof key !== "string" || !/^(0|[1-9]\d*)$/.test(key) || Number(key) > top)
        return undefined;
      const node = this.getNode(Number(key));
      return Number(key) === top || node !== this.#zeroAt(Number(key)) ? node : undefined;
    };
    const refused = (): never => readOnly("writing to nodes");
    return new Proxy<Record<number, bigint>>(
      {},
      {
        get: (target, key) => stored(key) ?? (Reflect.get(target, key) as unknown),
        has: (target, key) => stored(key) !== undefined || key in target,
        ownKeys: () => [...new Set([...view.nodes().map(([node]) => node), top])].map(String),
        getOwnPropertyDescriptor: (_, key) => {
          const value = stored(key);
          return value === undefined
            ? undefined
            : { value, configurable: true, enumerable: true, writable: true };
        },
        defineProperty: refused,
        deleteProperty: refused,
        set: refused,
      },
    );
  }

  set nodes(_: Record<number, bigint>) {
    readOnly("setting nodes");
  }

  #zeroAt(node: number): bigint | undefined {
    return this.zeros[
      call<number>({ level: { shape: shapeOf(this.depth, this.leavesPerNode), index: node } })
    ];
  }

  insert(value: bigint): void {
    const [backing, leaf] = [this.#backing, element(value)];
    backing.atomically(() => {
      const next = backing.nextIndex;
      if (next >= this.capacity)
        throw new MerkleError("full", `the tree is full: it holds ${this.capacity} leaves`);
      backing.set(next, leaf, next + 1);
    });
  }

  /** Writes any leaf, and leaves `nextIndex` alone. */
  update(leafIndex: number, value: bigint): void {
    const [backing, leaf] = [this.#backing, element(value)];
    backing.atomically(() => backing.set(at(leafIndex), leaf, backing.nextIndex));
  }

  getLeaf(leafIndex: number): bigint {
    return BigInt(this.#backing.view.get(at(leafIndex)));
  }

  getNode(nodeIndex: number): bigint {
    return BigInt(this.#backing.view.node(at(nodeIndex)));
  }

  /** Always throws, since it would not hash the nodes above. */
  setNode(nodeIndex: number, value: bigint): never;
  setNode(): never {
    return readOnly("setNode");
  }

  genMerklePath(leafIndex: number): MerkleProof {
    return this.#prove(at(leafIndex));
  }

  /** The path from the root of the leaves `start` to before `end`, which must be a whole subtree. */
  genMerkleSubrootPath(start: number, end: number): MerkleProof {
    const proof = this.#prove({ subtree: [start, end] });
    if (proof.depth > 0 && proof.depth < this.depth) return proof;
    throw new MerkleError(
      "bad_request",
      "a subtree must be more than one leaf, and less than the tree",
    );
  }

  /** The fields are in that package's order, so that the JSON is the same. */
  #prove(claim: Index | { subtree: [number, number] }): MerkleProof {
    const { pathElements, indices, depth, root, leaf } = this.#backing.view.prove(claim, {
      format: "optimisedmt",
    });
    return { pathElements, indices, depth, root, leaf };
  }

  /** A copy in memory, also of a tree in a store. */
  copy(): OptimisedMT {
    const made: Made = {
      [MADE]: () => this.#backing.copy() ?? OptimisedMT.unserialize(this.serialize()).#backing,
    };
    return new OptimisedMT(
      this.depth,
      this.zeroValue,
      this.leavesPerNode,
      this.hashFunc,
      made as Place,
    );
  }

  serialize = (): string => {
    const [json, nextIndex] = this.#backing.consistently(
      () => [this.#backing.view.export("optimisedmt"), this.nextIndex] as const,
    );
    return json.replace(/"nextIndex":\d+/, `"nextIndex":${nextIndex}`);
  };

  /** `other` may be a tree of that package. */
  equals = (
    other: Pick<OptimisedMT, "depth" | "leavesPerNode" | "zeroValue" | "nextIndex" | "root">,
  ): boolean => {
    const keys = ["depth", "leavesPerNode", "zeroValue", "nextIndex", "root"] as const;
    return keys.every((key) => String(this[key]) === String(fields(other, "the other tree")[key]));
  };

  /** Lets go of the store, if it is in one. */
  close(): void {
    this.#backing.close();
  }

  /** Hashes the leaves again, and throws unless they give the root. With `place`, makes that tree. */
  static unserialize = (serialized: string, place?: Place): OptimisedMT => {
    const json = bytes(serialized, "a serialised tree");
    const { depth, leavesPerNode, zeroValue, nextIndex } = parsed(json.toString());
    const source = { json, nextIndex: Number(index(nextIndex, "nextIndex")) };
    const made: Made = {
      [MADE]: () =>
        place === undefined ? InMemory.unserialize(source) : inStore(place, {}, source),
    };
    return new OptimisedMT(
      depth as number,
      zeroValue as bigint,
      leavesPerNode as number,
      poseidon,
      made as Place,
    );
  };

  /** Whether the path leads to the proof's own `root`. Compare that with a root that you trust. */
  static verifyMerklePath = (proof: MerkleProof, hashFunc: HashFunc): boolean => {
    const { pathElements, root } = fields(proof, "a proof");
    const lowest: unknown = Array.isArray(pathElements) ? pathElements[0] : undefined;
    if (!Array.isArray(lowest))
      refuse("pathElements must be an array of arrays", pathElements, "bad_format");
    const arity = lowest.length + 1;
    recognise(hashFunc, arity);
    const { leaf, indices, depth = pathElements.length } = proof;
    const values = [root, leaf, ...pathElements.flat()].map(element);
    if (values.some((value) => value < 0n || value >= FIELD)) return false;
    const whole = {
      root,
      leaf,
      depth,
      pathElements,
      indices: Array.isArray(indices) ? indices.map(at) : indices,
    };
    return verify(
      whole,
      { ...shapeOf(pathElements.length, arity), root: element(root) },
      { format: "optimisedmt" },
    );
  };

  static calcChildIndices(nodeIndex: number, leavesPerNode: number, depth: number): number[] {
    return call({ children: { shape: shapeOf(depth, leavesPerNode), index: nodeIndex } });
  }

  static calcParentIndices(leafIndex: number, leavesPerNode: number, depth: number): number[] {
    return call({ parents: { shape: shapeOf(depth, leavesPerNode), index: leafIndex } });
  }
}

function parsed(json: string): Record<string, unknown> {
  let found: unknown;
  try {
    found = JSON.parse(json);
  } catch (error) {
    throw new MerkleError("bad_format", `a serialised tree must be JSON: ${String(error)}`);
  }
  return isPlain(found)
    ? found
    : refuse("a serialised tree must be an object", found, "bad_format");
}
