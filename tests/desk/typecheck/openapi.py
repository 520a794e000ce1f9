"""Print the desk's OpenAPI document. It needs no server."""

import json
from unittest.mock import Mock

from prometheus_client import CollectorRegistry

from gridcredit.desk.app import create_app

if __name__ == "__main__":
    print(json.dumps(create_app(Mock(tokens=None, registry=CollectorRegistry())).openapi()))
