"""Text to syntax trees and expressions, and back."""
