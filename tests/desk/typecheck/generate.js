// Turn build/openapi.json into build/api.d.ts, where each schema is a type such as `Api.Alert`.

import { readFileSync, writeFileSync } from "node:fs";
import openapiTS, { astToString } from "openapi-typescript";

/** An answer may gain fields in a later release, but the page may read only those that it has. */
function closed(_, schema) {
  if (schema?.properties && schema.additionalProperties === true) delete schema.additionalProperties;
  return schema;
}

const document = JSON.parse(readFileSync("build/openapi.json", "utf8"), closed);
const types = await openapiTS(document, {
  rootTypes: true,
  rootTypesNoSchemaPrefix: true,
  defaultNonNullable: false,
});
// One of the schemas is called Record.
const text = astToString(types).replaceAll(" Record<", " globalThis.Record<");
writeFileSync("build/api.d.ts", `${text}\nexport as namespace Api;\n`);
