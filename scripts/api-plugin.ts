/** A TypeDoc plugin that shows each member once, and names no class or package that users cannot import. */
import {
  type Context,
  Converter,
  DeclarationReflection,
  ReferenceType,
  ReflectionKind,
  type TypeScript as ts,
} from 'typedoc';
import { type MarkdownApplication, MarkdownPageEvent } from 'typedoc-plugin-markdown';

const WITH_MEMBERS = ReflectionKind.Class | ReflectionKind.Interface;

/** Returns the nearest ancestors that have an entry of their own. Those between are internal. */
function documentedParents(context: Context, symbol: ts.Symbol | undefined): DeclarationReflection[] {
  const bases = symbol && context.checker.getDeclaredTypeOfSymbol(symbol).getBaseTypes();
  return (bases ?? []).flatMap(({ symbol: base }) => {
    const entry = base && context.getReflectionFromSymbol(base);
    return entry instanceof DeclarationReflection ? entry : documentedParents(context, base);
  });
}

export function load(application: MarkdownApplication): void {
  const parentFinders = new Map<DeclarationReflection, () => DeclarationReflection[]>();
  application.converter.on(Converter.EVENT_CREATE_DECLARATION, (context, entry) => {
    if (!entry.kindOf(WITH_MEMBERS)) return;
    const { checker } = context;
    // The context forgets its program when the conversion ends.
    const kept: Context = Object.create(context, { checker: { value: checker } });
    parentFinders.set(entry, () => documentedParents(kept, context.getSymbolFromReflection(entry)));
  });
  application.converter.on(
    Converter.EVENT_RESOLVE_END,
    ({ project }) => {
      const repeated = [...parentFinders].flatMap(([entry, findParents]) => {
        const parents = findParents();
        const references = parents.map((one) =>
          ReferenceType.createResolvedReference(one.name, one, project),
        );
        const builtIn = entry.extendedTypes?.filter((type) => String(type) === 'Error');
        entry.extendedTypes = [...references, ...(builtIn ?? [])];
        const isParents = ({ name }: DeclarationReflection): boolean =>
          parents.some((one) => one.getChildByName([name]));
        return (entry.children ?? []).filter((member) => member.flags.isInherited && isParents(member));
      });
      for (const member of repeated) project.removeReflection(member);
      // A property that holds a function would show its own description and the function's.
      for (const entry of project.getReflectionsByKind(ReflectionKind.Property | ReflectionKind.Method)) {
        if (!entry.comment || !entry.isDeclaration() || !entry.parent?.kindOf(ReflectionKind.TypeLiteral))
          continue;
        const held = entry.type?.type === 'reflection' ? entry.type.declaration : entry;
        for (const signature of held.getNonIndexSignatures()) delete signature.comment;
      }
    },
    1,
  );
  application.renderer.on(MarkdownPageEvent.END, (page) => {
    page.contents = page.contents
      .replace(/^#+ (Inherited from|Overrides|Implementation of)\n\n(```[^`]*```|.*)\n\n?/gm, '')
      // The signature shows these already, so they stay only for the sake of a link or a description.
      .replace(
        /^#+ (Parameters|Returns|Type Parameters)\n\n((?:.+\n)+)(?:\n(?=#|\*\*\*)|$(?!\n))/gm,
        (section, _title, body) => (/\]\(|Description/.test(body) ? section : ''),
      )
      .replaceAll(/\bcore\.(?=[A-Z])/g, '');
  });
}
