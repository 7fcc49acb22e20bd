//! Finds the global elements that a mapping names.

use super::rules::NameTest;
use crate::error::{Error, Result};
use crate::front::Request;
use crate::front::directives::unknown_word;
use crate::schema::ElementId;

/// The elements that a document may start with.
pub(super) fn roots(request: &Request) -> Result<Vec<ElementId>> {
    let schema = &request.schema;
    let mut roots = global_elements(request, &request.roots).map_err(|error| request.location.locate("root", error))?;
    if roots.is_empty() {
        roots.extend(schema.doctype_root.and_then(|name| schema.global_element(name)));
    }
    if roots.is_empty() {
        roots = schema.unreferenced_elements();
    }
    if roots.is_empty() {
        roots.extend(schema.global_elements().filter(|&element| !schema[element].is_abstract));
    }
    if roots.is_empty() {
        let error = Error::mapping("the schema declares no element that a document could start with")
            .with_help("apply the schema that includes or imports this one");
        return Err(schema.document_ids().take(1).fold(error, |error, first| error.in_file(&schema[first].file)));
    }
    Ok(roots)
}

/// The elements of these names, in any namespace unless a name says which. An abstract one stands for its substitutes.
pub(super) fn global_elements(request: &Request, names: &[String]) -> Result<Vec<ElementId>> {
    let schema = &request.schema;
    let mut found = Vec::new();
    for name in names {
        let test = NameTest::parse(name, request)?;
        let named: Vec<_> = schema.global_elements().filter(|&element| test.matches(schema[element].name)).collect();
        if named.is_empty() {
            let known: Vec<&str> = schema.global_elements().map(|element| schema[element].name.local()).collect();
            return Err(unknown_word(format!("the schema has no global element {name}"), &test.local, &known));
        }
        let concrete =
            |element: ElementId| if schema[element].is_abstract { schema.substitutes(element) } else { vec![element] };
        let elements: Vec<_> = named.into_iter().flat_map(concrete).collect();
        if elements.is_empty() {
            return Err(Error::mapping(format!("the element {name} is abstract, and nothing can stand in for it")));
        }
        for element in elements {
            if !found.contains(&element) {
                found.push(element);
            }
        }
    }
    Ok(found)
}
