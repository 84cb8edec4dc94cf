/-! Formulas as data, on which the kernel can compute, and the rules that make one nonnegative. -/
open Lean.Grind.CommRing (Expr Context denoteInt_eq)
attribute [local instance] Ring.intCast Semiring.natCast
variable {α : Type} [Field α]

/-- A divisor is stored as one less than itself, so that it is never zero. -/
inductive Term where
  | num (n : Nat) | var (i : Nat) | value (q : Int × Nat) | whole (e : Expr)
  | neg (a : Term) | add (a b : Term) | sub (a b : Term) | mul (a b : Term)
  | div (a : Term) (d : Nat) | pow (a : Term) (k : Nat)

def fraction (q : Int × Nat) : α := (q.1 : α) / OfNat.ofNat (q.2 + 1)

noncomputable def Term.denote (x : Context α) (t : Term) : α :=
  t.rec (fun n => OfNat.ofNat n) x.get fraction (·.denote x) (fun _ a => -a)
    (fun _ _ a b => a + b) (fun _ _ a b => a - b) (fun _ _ a b => a * b)
    (fun _ d a => a / OfNat.ofNat (d + 1)) (fun _ k a => a ^ k)

noncomputable def denominator (t : Term) : Nat :=
  t.rec (fun _ => 1) (fun _ => 1) (·.2.succ) (fun _ => 1) (fun _ a => a)
    (fun _ _ => Nat.lcm) (fun _ _ => Nat.lcm) (fun _ _ => Nat.mul)
    (fun _ d a => a.mul d.succ) (fun _ k a => a.pow k)

/-- The numerator `e` of `a`, for the denominator `d`. -/
noncomputable def extend (d : Nat) (a : Term) (e : Expr) : Expr :=
  (d.beq (denominator a)).rec (.mul (.natCast (d.div (denominator a))) e) e

/-- A polynomial with integer coefficients. -/
noncomputable def numerator (t : Term) : Expr :=
  t.rec .natCast .var (.intCast ·.1) (fun e => e) (fun _ => .neg)
    (fun a b p q => .add (extend (denominator (a.add b)) a p) (extend (denominator (a.add b)) b q))
    (fun a b p q => .sub (extend (denominator (a.sub b)) a p) (extend (denominator (a.sub b)) b q))
    (fun _ _ => .mul) (fun _ _ p => p) (fun _ k p => .pow p k)

theorem denominator_pos (t : Term) : 0 < denominator t := by
  induction t with
  | num | var | whole => exact Nat.one_pos
  | value => exact Nat.succ_pos _
  | neg _ a => exact a
  | add _ _ a b | sub _ _ a b => exact Nat.lcm_pos a b
  | mul _ _ a b => exact Nat.mul_pos a b
  | div _ _ a => exact Nat.mul_pos a (Nat.succ_pos _)
  | pow _ _ a => exact Nat.pow_pos a

theorem extend_eq {x : Context α} {d a e} (h : denominator a ∣ d)
    (ih : e.denote x = (denominator a : α) * a.denote x) :
    (extend d a e).denote x = (d : α) * a.denote x := by
  unfold extend
  cases same : d.beq (denominator a)
  · show ((d / denominator a : Nat) : α) * e.denote x = _
    rw [ih, ← Semiring.mul_assoc, ← Semiring.natCast_mul, Nat.div_mul_cancel h]
  · rw [Nat.eq_of_beq_eq_true same]; exact ih

section
variable [LE α] [LT α] [LawfulOrderLT α] [IsLinearOrder α] [OrderedRing α]

theorem cancel (a : α) (d : Nat) : ((d + 1 : Nat) : α) * (a / OfNat.ofNat (d + 1)) = a := by
  rw [Semiring.ofNat_eq_natCast (α := α) (d + 1), CommSemiring.mul_comm]
  exact Field.div_mul_cancel (Field.natCast_ne_zero (α := α) d.succ_ne_zero)

theorem numerator_eq (x : Context α) (t : Term) :
    (numerator t).denote x = (denominator t : α) * t.denote x := by
  have one (a : α) : a = ((1 : Nat) : α) * a := by rw [Semiring.natCast_one, Semiring.one_mul]
  induction t with
  | num n => exact (Semiring.ofNat_eq_natCast n).symm.trans (one _)
  | var | whole => exact one _
  | value q => exact (cancel _ _).symm
  | neg a p => exact (congrArg (-·) p).trans (Ring.mul_neg ..).symm
  | add a b p q =>
    show (extend _ a _).denote x + (extend _ b _).denote x = _ * (a.denote x + b.denote x)
    erw [extend_eq (Nat.dvd_lcm_left ..) p, extend_eq (Nat.dvd_lcm_right ..) q]
    exact (Semiring.left_distrib ..).symm
  | sub a b p q =>
    show (extend _ a _).denote x - (extend _ b _).denote x = _ * (a.denote x - b.denote x)
    erw [extend_eq (Nat.dvd_lcm_left ..) p, extend_eq (Nat.dvd_lcm_right ..) q]
    have law (d u v : α) : d * u - d * v = d * (u - v) := by clear p q one; grind
    exact law ..
  | mul a b p q =>
    show (numerator a).denote x * (numerator b).denote x
      = ((denominator a * denominator b : Nat) : α) * (a.denote x * b.denote x)
    rw [p, q, Semiring.natCast_mul]
    have law (d u e v : α) : d * u * (e * v) = d * e * (u * v) := by clear p q one; grind
    exact law ..
  | div a d p =>
    show _ = ((denominator a * (d + 1) : Nat) : α) * (a.denote x / OfNat.ofNat (d + 1))
    rw [Semiring.natCast_mul, Semiring.mul_assoc, cancel]; exact p
  | pow a k p =>
    show (numerator a).denote x ^ k = ((denominator a ^ k : Nat) : α) * a.denote x ^ k
    rw [p, Semiring.natCast_pow, CommSemiring.mul_pow]

/-- The polynomial is zero everywhere. -/
def Vanishes (e : Expr) : Prop := ∀ {α : Type} [Field α] (x : Context α), e.denote x = 0

theorem is_zero (x : Context α) {t} (h : Vanishes (numerator t)) : t.denote x = 0 :=
  (Field.of_mul_eq_zero ((numerator_eq x t).symm.trans (h x))).resolve_left
    (Field.natCast_ne_zero (Nat.ne_of_gt (denominator_pos t)))

theorem add_nonneg {a b : α} (ha : 0 ≤ a) (hb : 0 ≤ b) : 0 ≤ a + b := by grind

/-- A sum of squares, with the proof that it is nonnegative. -/
structure Squares where
  expr : Expr
  nonneg {α : Type} [Field α] [LE α] [LT α] [LawfulOrderLT α] [IsLinearOrder α] [OrderedRing α]
    (x : Context α) : 0 ≤ expr.denote x

noncomputable def combination (v : List Int) : List Expr → Expr :=
  v.rec (fun _ => .num 0) fun c _ rest basis =>
    basis.rec (.num 0) fun b bs _ => .add (.mul (.intCast c) b) (rest bs)

noncomputable def square (c : Nat) (v : List Int) (basis : List Expr) : Squares :=
  ⟨.mul (.natCast c) (.pow (combination v basis) 2),
    fun _ => OrderedRing.mul_nonneg OrderedRing.natCast_nonneg OrderedRing.sq_nonneg⟩

def both (s t : Squares) : Squares :=
  ⟨.add s.expr t.expr, fun x => add_nonneg (s.nonneg x) (t.nonneg x)⟩

noncomputable def block (rows : List (Nat × List Int)) (basis : List Expr) : Squares :=
  rows.rec ⟨.natCast 0, fun _ => OrderedRing.natCast_nonneg⟩
    fun row _ => both (square row.1 row.2 basis)

/-- A polynomial that is nonnegative where the inequalities and equalities hold, by its shape. -/
inductive Certificate where
  | empty | squares (s : Squares) (d : Nat) | plus (a b : Certificate)
  | weighted (inequality : Nat) (a : Certificate) | multiple (equality : Nat) (t : Term)

noncomputable def Certificate.term (gs hs : List Term) (c : Certificate) : Term :=
  c.rec (.num 0) (fun s d => .div (.whole s.expr) d) (fun _ _ => .add)
    (fun i _ => .mul (gs.getD i (.num 0))) (fun j => .mul (hs.getD j (.num 0)))

def All (P : Term → Prop) : List Term → Prop
  | [] => True
  | t :: ts => P t ∧ All P ts

theorem All.get {P ts} (h : All P ts) (zero : P (.num 0)) (i) : P (ts.getD i (.num 0)) := by
  induction ts generalizing i with
  | nil => exact zero
  | cons t ts ih => cases i; exact h.1; exact ih h.2 _

theorem is_nonneg (x : Context α) {t : Term} {gs hs} {c : Certificate}
    (identity : Vanishes (numerator (t.sub (c.term gs hs))))
    (hg : All (0 ≤ ·.denote x) gs) (hh : All (·.denote x = 0) hs) : 0 ≤ t.denote x := by
  rw [show t.denote x = (c.term gs hs).denote x from
    AddCommGroup.sub_eq_zero_iff.mp (is_zero x identity)]
  have zero : (0 : α) ≤ 0 := by grind
  clear identity
  induction c with
  | empty => exact zero
  | squares s d =>
    show 0 ≤ s.expr.denote x / OfNat.ofNat (d + 1)
    rw [Field.div_eq_mul_inv]
    exact OrderedRing.mul_nonneg (s.nonneg x)
      (Field.IsOrdered.inv_nonneg_iff.mpr (OrderedRing.ofNat_nonneg _))
  | plus _ _ a b => exact add_nonneg a b
  | weighted i _ a => exact OrderedRing.mul_nonneg (hg.get zero i) a
  | multiple j t =>
    show 0 ≤ (hs.getD j (.num 0)).denote x * t.denote x
    rw [hh.get rfl j, Semiring.zero_mul]; exact zero

theorem at_least {b f v : α} (_ : b ≤ v) (_ : 0 ≤ f - v) : b ≤ f := by grind
theorem at_most {b f v : α} (_ : v ≤ b) (_ : 0 ≤ v - f) : f ≤ b := by grind
theorem impossible {v : α} (_ : v < 0) (_ : 0 ≤ v) : False := by grind
end
