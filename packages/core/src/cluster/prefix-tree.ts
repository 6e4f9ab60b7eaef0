interface TreeNode<V> {
  /** The text between the parent and this node. Only the root's is empty. */
  label: string;
  value: V | undefined;
  /** They are found by the first code unit of their labels. */
  children: Map<number, TreeNode<V>> | undefined;
}

/** A radix tree. Finding the keys that a text starts with takes one pass over that text, however many keys there are. */
export class PrefixTree<V> {
  readonly #root: TreeNode<V> = { label: '', value: undefined, children: undefined };

  set(key: string, value: V): void {
    let node = this.#root;
    for (let at = 0; at < key.length; at += node.label.length) {
      const child = node.children?.get(key.charCodeAt(at));
      node = child
        ? splitAfter(node, child, sharedLength(child.label, key, at))
        : attach(node, { label: key.slice(at), value: undefined, children: undefined });
    }
    node.value = value;
  }

  delete(key: string): void {
    let [parent, node]: [TreeNode<V> | undefined, TreeNode<V>] = [undefined, this.#root];
    for (let at = 0; at < key.length; at += node.label.length) {
      const child = childOn(node, key, at);
      if (!child) return;
      [parent, node] = [node, child];
    }
    node.value = undefined;
    if (!parent) return;
    if (node.children?.size) joinWithOnlyChild(node);
    else {
      parent.children?.delete(node.label.charCodeAt(0));
      if (parent !== this.#root) joinWithOnlyChild(parent);
    }
  }

  /** Returns the values of the keys that the text starts with, the shortest key's first. */
  matching(text: string): V[] {
    const values: V[] = [];
    let at = 0;
    for (let node: TreeNode<V> | undefined = this.#root; node; node = childOn(node, text, at)) {
      if (node.value !== undefined) values.push(node.value);
      at += node.label.length;
    }
    return values;
  }
}

function childOn<V>(node: TreeNode<V>, text: string, at: number): TreeNode<V> | undefined {
  const child = at < text.length ? node.children?.get(text.charCodeAt(at)) : undefined;
  return child && text.startsWith(child.label, at) ? child : undefined;
}

function attach<V>(parent: TreeNode<V>, child: TreeNode<V>): TreeNode<V> {
  parent.children ??= new Map();
  parent.children.set(child.label.charCodeAt(0), child);
  return child;
}

function sharedLength(label: string, key: string, at: number): number {
  let length = 0;
  while (length < label.length && label[length] === key[at + length]) length++;
  return length;
}

/** Returns the node at which the first `length` code units of the child's label end, and makes it if there is none. */
function splitAfter<V>(parent: TreeNode<V>, child: TreeNode<V>, length: number): TreeNode<V> {
  if (length === child.label.length) return child;
  const middle = attach(parent, {
    label: child.label.slice(0, length),
    value: undefined,
    children: undefined,
  });
  child.label = child.label.slice(length);
  attach(middle, child);
  return middle;
}

/** Without this, keys that come and go would leave nodes behind. */
function joinWithOnlyChild<V>(node: TreeNode<V>): void {
  const [child] = node.value === undefined && node.children?.size === 1 ? node.children.values() : [];
  if (child) Object.assign(node, child, { label: node.label + child.label });
}
