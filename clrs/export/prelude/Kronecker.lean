/-! A polynomial identity decided by one evaluation in big integers (Kronecker substitution):
at x_i = B^(D^i), where D exceeds the degree and B the sum of the sizes of the coefficients. -/
namespace Kronecker

noncomputable def value (B D : Nat) (e : Expr) : Int :=
  e.rec (fun k => k) (fun k => Int.ofNat k) (fun k => k)
    (fun i => Int.ofNat (Nat.pow B (Nat.pow D i)))
    (fun _ a => Int.neg a) (fun _ _ a b => Int.add a b) (fun _ _ a b => Int.sub a b)
    (fun _ _ a b => Int.mul a b) (fun _ k a => Int.pow a k)
noncomputable def size (e : Expr) : Nat :=
  e.rec (fun k => k.natAbs) (fun k => k) (fun k => k.natAbs) (fun _ => 1)
    (fun _ a => a) (fun _ _ a b => Nat.add a b) (fun _ _ a b => Nat.add a b)
    (fun _ _ a b => Nat.mul a b) (fun _ k a => Nat.pow a k)
/-- A variable past the first n counts as too high a degree. -/
noncomputable def degree (n D : Nat) (e : Expr) : Nat :=
  e.rec (fun _ => 0) (fun _ => 0) (fun _ => 0) (fun i => Bool.rec D 1 (Nat.blt i n))
    (fun _ a => a) (fun _ _ a b => Nat.add a (Nat.sub b a)) (fun _ _ a b => Nat.add a (Nat.sub b a))
    (fun _ _ a b => Nat.add a b) (fun _ k a => Nat.mul a k)

/-- The monomial whose exponents are the n digits of k in base D. `wt` is its degree. -/
def mono (D : Nat) : Nat → (Nat → α) → Nat → α
  | 0, _, _ => 1
  | n + 1, x, k => x 0 ^ (k % D) * mono D n (fun i => x (i + 1)) (k / D)
def wt (D : Nat) : Nat → Nat → Nat
  | 0, _ => 0
  | n + 1, k => k % D + wt D n (k / D)

theorem mono_zero (D n) (x : Nat → α) : mono D n x 0 = 1 ∧ wt D n 0 = 0 := by
  induction n generalizing x with
  | zero => exact ⟨rfl, rfl⟩
  | succ n ih => simp [mono, wt, (ih _).1, (ih x).2, Semiring.pow_zero, Semiring.mul_one]

theorem mono_add (D n) (x : Nat → α) (a b) (h : wt D n a + wt D n b < D) :
    mono D n x (a + b) = mono D n x a * mono D n x b ∧ wt D n (a + b) = wt D n a + wt D n b := by
  induction n generalizing x a b with
  | zero => simp [mono, wt, Semiring.mul_one]
  | succ n ih =>
    simp only [wt] at h
    have m : (a + b) % D = a % D + b % D := by rw [Nat.add_mod, Nat.mod_eq_of_lt (by omega)]
    have d : (a + b) / D = a / D + b / D := by rw [Nat.add_div (by omega), if_neg (by omega)]; rfl
    have i := ih (fun i => x (i + 1)) (a / D) (b / D) (by omega)
    simp only [mono, wt, m, d, i.1, i.2, Semiring.pow_add]
    exact ⟨by generalize x 0 ^ (a % D) = p; generalize x 0 ^ (b % D) = q; clear ih i m d h; grind,
      by omega⟩

theorem mono_var (D n) (x : Nat → α) (i) (hD : 1 < D) (h : i < n) :
    mono D n x (D ^ i) = x i ∧ wt D n (D ^ i) = 1 := by
  induction n generalizing x i with
  | zero => omega
  | succ n ih =>
    cases i with
    | zero => simp [mono, wt, Nat.mod_eq_of_lt hD, Nat.div_eq_of_lt hD, (mono_zero D n _).1,
      (mono_zero D n x).2, Semiring.pow_one, Semiring.mul_one]
    | succ i =>
      have := ih (fun i => x (i + 1)) i (by omega)
      simp [mono, wt, Nat.pow_succ, Nat.mul_div_cancel _ (show 0 < D by omega), this,
        Semiring.pow_zero, Semiring.one_mul]

/-- `v` and `z` are values of one integer polynomial, whose 1-norm is at most `N`. -/
inductive Rep (B : Nat) (φ : Nat → α) (ok : Nat → Prop) : α → Int → Nat → Prop
  | term (c : Int) (k) : ok k → Rep B φ ok ((c : α) * φ k) (c * (B : Int) ^ k) c.natAbs
  | zero : Rep B φ ok 0 0 0
  | add {v z N v' z' N'} : Rep B φ ok v z N → Rep B φ ok v' z' N' → Rep B φ ok (v + v') (z + z')
    (N + N')

theorem Rep.cast {B} {φ : Nat → α} {ok v z N v' z' N'} (h : Rep B φ ok v z N) (a : v = v')
    (b : z = z') (c : N = N') :
    Rep B φ ok v' z' N' := a ▸ b ▸ c ▸ h

theorem Rep.weaken {B} {φ : Nat → α} {ok ok' : Nat → Prop} {v z N} (h : Rep B φ ok v z N) (w : ∀ k,
    ok k → ok' k) :
    Rep B φ ok' v z N := by
  induction h with
  | term c k o => exact .term c k (w k o)
  | zero => exact .zero
  | add _ _ a b => exact .add a b

theorem Rep.neg {B} {φ : Nat → α} {ok v z N} (h : Rep B φ ok v z N) : Rep B φ ok (-v) (-z) N := by
  induction h with
  | term c k o =>
    exact (Rep.term (-c) k o).cast (by rw [Ring.intCast_neg, Ring.neg_mul]) (Int.neg_mul ..)
      (by simp)
  | zero => exact Rep.zero.cast (by grind) rfl rfl
  | add _ _ a b => exact (a.add b).cast (by grind) (by omega) rfl

theorem Rep.mul {B} {φ : Nat → α} {o₁ o₂ o : Nat → Prop} {v z N v' z' N'} (h : Rep B φ o₁ v z N)
    (h' : Rep B φ o₂ v' z' N')
    (w : ∀ a b, o₁ a → o₂ b → φ (a + b) = φ a * φ b ∧ o (a + b)) : Rep B φ o (v * v') (z * z')
      (N * N') := by
  induction h with
  | term c k p =>
    induction h' with
    | term d l q =>
      refine (Rep.term (c * d) (k + l) (w k l p q).2).cast ?_ ?_ (Int.natAbs_mul ..)
      · rw [(w k l p q).1, Ring.intCast_mul]; clear w; generalize (c : α) = C; generalize
        (d : α) = E; grind
      · rw [Int.pow_add]; ac_rfl
    | zero => exact Rep.zero.cast (Semiring.mul_zero _).symm (by simp) (by simp)
    | add _ _ a b =>
      exact (a.add b).cast (Semiring.left_distrib ..).symm (Int.mul_add ..).symm
        (Nat.mul_add ..).symm
  | zero => exact Rep.zero.cast (Semiring.zero_mul _).symm (by simp) (by simp)
  | add _ _ a b =>
    exact (a.add b).cast (Semiring.right_distrib ..).symm (Int.add_mul ..).symm
      (Nat.add_mul ..).symm

theorem Rep.split {B} {φ : Nat → α} {ok v z N} (h : Rep B φ ok v z N) :
    ∃ (c : Int) (v' z' N' : _), Rep B (fun k => φ (k + 1)) (fun k => ok (k + 1)) v' z' N' ∧
      v = (c : α) * φ 0 + v' ∧ z = c + B * z' ∧ c.natAbs + N' ≤ N := by
  induction h with
  | term c k o =>
    cases k with
    | zero => exact ⟨c, 0, 0, 0, .zero, (Semiring.add_zero _).symm, by simp, by simp⟩
    | succ k =>
      exact ⟨0, _, _, _, .term c k o,
        by rw [Ring.intCast_zero, Semiring.zero_mul, AddCommMonoid.zero_add],
        by rw [Int.pow_succ, Int.zero_add]; ac_rfl, by simp⟩
  | zero => exact ⟨0, 0, 0, 0, .zero, by rw [Ring.intCast_zero]; grind, by simp, by simp⟩
  | add _ _ a b =>
    obtain ⟨c, v, z, N, r, rfl, rfl, l⟩ := a; obtain ⟨c', v', z', N', r', rfl, rfl, l'⟩ := b
    exact ⟨c + c', _, _, _, r.add r',
      by rw [Ring.intCast_add, Semiring.right_distrib]
         generalize (c : α) * φ 0 = p; generalize (c' : α) * φ 0 = q; grind,
      by rw [Int.mul_add]; omega, by omega⟩

theorem Rep.bounded {B} {φ : Nat → α} {ok v z N} (h : Rep B φ ok v z N) : ∃ K, Rep B φ
    (· < K) v z N := by
  induction h with
  | term c k o => exact ⟨k + 1, .term c k (by omega)⟩
  | zero => exact ⟨0, .zero⟩
  | add _ _ a b =>
    obtain ⟨K, a⟩ := a; obtain ⟨L, b⟩ := b
    exact ⟨K + L, (a.weaken (by omega)).add (b.weaken (by omega))⟩

theorem Rep.vanish {B K} {φ : Nat → α} {v z N} (h : Rep B φ (· < K) v z N) (s : N < B) (e : z = 0) :
    v = 0 := by
  induction K generalizing φ v z N with
  | zero =>
    clear s e
    induction h with
    | term c k o => omega
    | zero => rfl
    | add _ _ a b => rw [a, b, Semiring.add_zero]
  | succ K ih =>
    obtain ⟨c, v, z, N', r, rfl, rfl, l⟩ := h.split
    have m : c.natAbs = B * z.natAbs := by
      rw [show c = -(B * z) by omega, Int.natAbs_neg, Int.natAbs_mul]; rfl
    have z0 : z = 0 := by
      apply Classical.byContradiction; intro n
      have := Nat.le_mul_of_pos_right B (show 0 < z.natAbs by omega); omega
    have c0 : c = 0 := by simpa [z0] using e
    rw [ih (r.weaken (by omega)) (by omega) z0, c0, Ring.intCast_zero, Semiring.zero_mul,
      Semiring.add_zero]

theorem rep (ctx : Context α) (n B D) (e : Expr) (h : degree n D e < D) :
    Rep B (mono D n ctx.get) (wt D n · ≤ degree n D e) (e.denote ctx) (value B D e) (size e) := by
  have const (c : Int) : Rep B (mono D n ctx.get) (wt D n · ≤ 0) (c : α) c c.natAbs :=
    (Rep.term c 0 (by simp [(mono_zero D n ctx.get).2])).cast
      (by rw [(mono_zero ..).1, Semiring.mul_one]) (by simp) rfl
  have times {p q v z N v' z' N'} (a : Rep B (mono D n ctx.get) (wt D n · ≤ p) v z N)
      (b : Rep B (mono D n ctx.get) (wt D n · ≤ q) v' z' N') (l : p + q < D) :
      Rep B (mono D n ctx.get) (wt D n · ≤ p + q) (v * v') (z * z') (N * N') :=
    a.mul b fun i j hi hj => by have := mono_add D n ctx.get i j (by omega); exact ⟨this.1,
      by omega⟩
  induction e with
  | num k => exact (const k).cast (denoteInt_eq k).symm rfl rfl
  | natCast k => exact (const k).cast (Ring.intCast_natCast k) rfl rfl
  | intCast k => exact const k
  | var i =>
    have d : degree n D (.var i) = Bool.rec (motive := fun _ => Nat) D 1 (Nat.blt i n) := rfl
    cases w : Nat.blt i n <;> simp only [w] at d <;> rw [d] at h ⊢
    · omega
    · have := mono_var D n ctx.get i h (by simpa using w)
      exact (Rep.term 1 (D ^ i) (by omega)).cast
        (by rw [this.1, Ring.intCast_one, Semiring.one_mul]; rfl)
        (by show _ = ((B ^ D ^ i : Nat) : Int); simp) rfl
  | neg a ih => exact (ih h).neg
  | add a b p q =>
    have d : degree n D (.add a b) = degree n D a + (degree n D b - degree n D a) := rfl
    exact ((p (by omega)).weaken (by omega)).add ((q (by omega)).weaken (by omega))
  | sub a b p q =>
    have d : degree n D (.sub a b) = degree n D a + (degree n D b - degree n D a) := rfl
    exact (((p (by omega)).weaken (by omega)).add ((q (by omega)).weaken (by omega)).neg).cast
      (Ring.sub_eq_add_neg ..).symm rfl rfl
  | mul a b p q =>
    have d : degree n D (.mul a b) = degree n D a + degree n D b := rfl
    exact times (p (by omega)) (q (by omega)) h
  | pow a k p =>
    change degree n D a * k < D at h
    show Rep _ _ (wt D n · ≤ degree n D a * k) (a.denote ctx ^ k) (value B D a ^ k) (size a ^ k)
    induction k with
    | zero => exact (const 1).cast (by rw [Ring.intCast_one, Semiring.pow_zero]) (by simp) rfl
    | succ k ih =>
      rw [Nat.mul_succ] at h ⊢
      exact (times (ih (by omega)) (p (by omega)) h).cast (Semiring.pow_succ ..).symm
        (Int.pow_succ ..).symm rfl

end Kronecker

/-- The polynomial has `n` variables, and a degree below `D`. -/
theorem by_evaluation (n D : Nat) {e} (h : ((Kronecker.degree n D e).blt D &&
    decide (Kronecker.value (Kronecker.size e).succ D e = 0)) = true) :
    Vanishes e := fun x => by
  simp only [Bool.and_eq_true, Nat.blt_eq, decide_eq_true_eq] at h
  obtain ⟨K, r⟩ := (Kronecker.rep x n _ D e h.1).bounded
  exact r.vanish (Nat.lt_succ_self _) h.2
