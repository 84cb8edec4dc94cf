/-- The sum of the u i * v[i]. Indices start at 0. -/
def dot {α : Type} [Field α] (u : Nat → α) : List α → α
  | [] => 0
  | a :: v => u 0 * a + dot (fun i => u (i + 1)) v

/-- uᵀ Y v. A matrix is the function that gives its entries. -/
def form {α : Type} [Field α] (Y : Nat → Nat → α) (u v : List α) : α :=
  dot (fun i => dot (Y i) v) u

def symmetric {α : Type} (Y : Nat → Nat → α) : Prop := ∀ i j, Y i j = Y j i
