"""Satellite products as they are delivered: file names, bands, packing and cloud flags."""

from .catalog import PRODUCTS, products_of
from .names import recognise
from .packing import packing_of
from .product import Packing, Product, SceneFile

__all__ = ["PRODUCTS", "Packing", "Product", "SceneFile", "packing_of", "products_of", "recognise"]
