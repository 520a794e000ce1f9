// tsc passes whatever is done with an `any`. This finds the places where an answer has become one.

import { readFileSync } from "node:fs";
import { relative } from "node:path";
import ts from "typescript";

const { schemas } = JSON.parse(readFileSync("build/openapi.json", "utf8")).components;
const FIELDS = new Set(Object.values(schemas).flatMap((it) => Object.keys(it.properties ?? {})));
/** These handle any value alike, and know no field of an answer. */
const GENERAL = /\/(dom|feeds)\.js$/;

const { config } = ts.readConfigFile("tsconfig.json", ts.sys.readFile);
const { fileNames, options } = ts.parseJsonConfigFileContent(config, ts.sys, process.cwd());
const program = ts.createProgram(fileNames, options);
const checker = program.getTypeChecker();

const isAny = (node) => Boolean(checker.getTypeAtLocation(node).flags & ts.TypeFlags.Any);
const isDeclaredByApi = ({ declarations }) => declarations?.[0].getSourceFile().fileName.endsWith("build/api.d.ts");

function isAnswer(type) {
  const item = checker.isArrayType(type) ? checker.getTypeArguments(type)[0] : type;
  return item.getProperties().some(isDeclaredByApi);
}

/** Return the name of the field that `it.name` or `{ name }` reads. */
function fieldRead(node) {
  if (ts.isPropertyAccessExpression(node)) return node.name.text;
  const isField = ts.isBindingElement(node) && ts.isObjectBindingPattern(node.parent) && !node.dotDotDotToken;
  return isField ? (node.propertyName ?? node.name).text : null;
}

function* faultsOf(node) {
  const name = fieldRead(node);
  if (FIELDS.has(name) && isAny(node)) yield `'${name}' is read from a value with no type`;
  if (ts.isCallExpression(node.parent) && node.parent.arguments.includes(node)) {
    const wanted = checker.getContextualType(node);
    if (wanted && isAnswer(wanted) && isAny(node)) yield "an any is passed as an answer";
  }
}

function visit(node) {
  for (const fault of faultsOf(node)) {
    const file = node.getSourceFile();
    const { line } = file.getLineAndCharacterOfPosition(node.getStart());
    console.log(`${relative(".", file.fileName)}(${line + 1}): ${fault}`);
    process.exitCode = 1;
  }
  node.forEachChild(visit);
}

for (const name of fileNames) {
  if (name.endsWith(".js") && !GENERAL.test(name)) program.getSourceFile(name).forEachChild(visit);
}
