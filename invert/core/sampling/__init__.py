"""From the peaks of a posterior to draws that can be trusted."""
