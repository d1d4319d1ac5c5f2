"""Usage: wire_format.py RELEASED_PROTO_FOLDER TODAYS_PROTO_FOLDER

Every field, enumeration value and call of the release must keep its name, number and type. This
covers what happens to be zero or absent in all the recorded dumps.
"""

import subprocess
import sys
import tempfile
from pathlib import Path

from google.protobuf.descriptor_pb2 import FieldDescriptorProto as Field
from google.protobuf.descriptor_pb2 import FileDescriptorSet


def declarations_in(scope, messages, enumerations):
    for enumeration in enumerations:
        for value in enumeration.value:
            yield f"{scope}.{enumeration.name}.{value.name} = {value.number}"
    for message in messages:
        name = f"{scope}.{message.name}"
        for field in message.field:
            kind = field.type_name or Field.Type.Name(field.type)
            choice = (f" in {message.oneof_decl[field.oneof_index].name}"
                      if field.HasField("oneof_index") else "")
            yield (f"{name}.{field.name} = {field.number}: "
                   f"{Field.Label.Name(field.label)} {kind}{choice}")
        yield from declarations_in(name, message.nested_type, message.enum_type)


def declarations_of(folder):
    with tempfile.NamedTemporaryFile() as compiled:
        subprocess.run(["protoc", f"-I{folder}", f"-o{compiled.name}", *folder.rglob("*.proto")],
                       check=True)
        files = FileDescriptorSet.FromString(Path(compiled.name).read_bytes()).file
    for file in files:
        yield from declarations_in(file.package, file.message_type, file.enum_type)
        for service in file.service:
            for call in service.method:
                reply = "stream " * call.server_streaming + call.output_type
                yield f"{file.package}.{service.name}.{call.name}({call.input_type}): {reply}"


released, today = (set(declarations_of(Path(folder))) for folder in sys.argv[1:])
assert released
if lost := sorted(released - today):
    sys.exit("\n  ".join(["These have changed or gone:", *lost]))
