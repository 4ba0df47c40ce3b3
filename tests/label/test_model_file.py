"""What the model card promises of the shipped files."""

import hashlib
import json

from ai_edge_litert.interpreter import Interpreter

from ecgcorpus.resources import MODELS, SHIPPED_MODEL


def test_the_model_files_stay_small():
    assert sum(path.stat().st_size for path in MODELS.iterdir()) < 1_500_000


def test_the_figures_are_those_of_the_shipped_model():
    measured = json.loads((MODELS / "accuracy.json").read_text())
    assert measured["sha256"] == hashlib.sha256(SHIPPED_MODEL.read_bytes()).hexdigest()


def test_each_network_is_int8_and_runs_whole_on_xnnpack():
    interpreter = Interpreter(str(SHIPPED_MODEL))
    interpreter.allocate_tensors()
    for name in interpreter.get_signature_list():
        (details,) = interpreter.get_signature_runner(name).get_input_details().values()
        assert details["dtype"].__name__ == "int8"
    # One delegate node takes the graph's input and gives all its outputs, so no operator is left.
    (node,) = (op for op in interpreter._get_ops_details() if op["op_name"] == "DELEGATE")
    assert {each["index"] for each in interpreter.get_input_details()} <= set(node["inputs"])
    assert {each["index"] for each in interpreter.get_output_details()} == set(node["outputs"])
