/-! Symmetric matrices as data: the rows of the lower triangle. -/
def entry (rows : List (List (Int × Nat))) (i j : Nat) : Int × Nat :=
  (rows.getD (max i j) []).getD (min i j) (0, 0)

def matrix (rows : List (List (Int × Nat))) (i j : Nat) : α := fraction (entry rows i j)

theorem is_symmetric (rows) : symmetric (matrix (α := α) rows) := fun i j => by
  rw [matrix, matrix, entry, entry, Nat.max_comm, Nat.min_comm]

def Term.dot (u : Nat → Term) : List Term → Term
  | [] => .num 0
  | a :: v => .add (.mul (u 0) a) (dot (fun i => u (i + 1)) v)

def pairing (rows : List (List (Int × Nat))) (u v : List Term) : Term :=
  .dot (fun i => .dot (fun j => .value (entry rows i j)) v) u
